import type { InfluenceRecord } from "../../src/results.js";

/** Offers a record to `ranked`, which keeps the `most` that are most suspicious, in order. */
export function rank(ranked: InfluenceRecord[], record: InfluenceRecord, most: number): void {
  if (ranked.length === most && bySuspicion(record, ranked[most - 1]) >= 0) return;
  ranked.push(record);
  ranked.sort(bySuspicion).splice(most);
}

/** The id settles ties, so the order in which records arrive never shows. */
function bySuspicion(a: InfluenceRecord, b: InfluenceRecord): number {
  return (
    Number(b.flagged) - Number(a.flagged) ||
    Number(a.status === "ok") - Number(b.status === "ok") ||
    (a.pValue ?? 2) - (b.pValue ?? 2) ||
    (b.cook ?? -1) - (a.cook ?? -1) ||
    a.id.length - b.id.length ||
    (a.id < b.id ? -1 : a.id > b.id ? 1 : 0)
  );
}
