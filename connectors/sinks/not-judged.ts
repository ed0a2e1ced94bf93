import { fitsOf } from "../../src/fits.js";
import { count } from "../../src/numerals.js";
import type { NotJudged, RunSummary } from "../../src/results.js";

type Kind = keyof NotJudged;

/** A column that is no measure is left out by design. A series or a row that is left out is a gap in the verdict. */
export const GAPS: Kind[] = ["series", "rows"];

const COUNTED: Record<Kind, (total: number) => string> = {
  series: (total) => `${count(total)} series`,
  rows: (total) => count(total, "row"),
  columns: (total) => count(total, "column"),
};

/** The counts by reason over all segments, the largest first. Segments share their columns, so those are not added. */
function reasonsOf(run: RunSummary, kind: Kind): [reason: string, total: number][] {
  const totals = new Map<string, number>();
  for (const { notJudged } of fitsOf(run))
    for (const [reason, more] of Object.entries(notJudged?.[kind] ?? {})) {
      const before = totals.get(reason) ?? 0;
      totals.set(reason, kind === "columns" ? Math.max(before, more) : before + more);
    }
  return [...totals].sort((a, b) => b[1] - a[1]);
}

/** Whether some series or rows were not judged, so that finding nothing is no clean pass. */
export const hasGaps = (run: RunSummary): boolean => GAPS.some((kind) => reasonsOf(run, kind).length > 0);

/** What ends the sentence "Nothing stands out ...". */
export const gapsClause = (run: RunSummary): string => (hasGaps(run) ? ", but not everything was judged" : "");

/** Such as "3 series (too few periods); 20 rows (no value)." Empty if there is nothing of these kinds. */
export function notJudgedList(run: RunSummary, kinds: Kind[] = [...GAPS, "columns"]): string {
  const parts = kinds.flatMap((kind) => {
    const reasons = reasonsOf(run, kind);
    if (reasons.length === 0) return [];
    const why = reasons.map(([reason, total]) => (reasons.length === 1 ? reason : `${reason}: ${count(total)}`));
    return `${COUNTED[kind](reasons.reduce((sum, [, total]) => sum + total, 0))} (${why.join(", ")})`;
  });
  if (parts.length === 0) return "";
  const isByColumn = hasGaps(run) && fitsOf(run).some(({ audit }) => (audit?.columns?.length ?? 0) > 1);
  return `${parts.join("; ")}.${isByColumn ? " A series or a row counts once for each column that it was not judged in." : ""}`;
}

/** The sentence on what was not judged, if anything was. */
export function notJudged(run: RunSummary): string[] {
  const list = notJudgedList(run);
  return list ? [`Not judged is not passed: ${list}`] : [];
}
