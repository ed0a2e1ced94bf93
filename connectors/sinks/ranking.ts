import type { InfluenceRecord, Summary } from "../../src/results.js";
import { hasModel } from "./findings.js";

/** The field that a rule ranks by, or undefined if it goes by the p-value. */
export function measureOf(rule: Summary["rule"]): string | undefined {
  return rule.name === "fdr" ? undefined : "measure" in rule ? rule.measure : "cook";
}

/** A record's value of a measure. A refit's distance replaces the first-order one, as it does in the verdict. */
export function valueOf(record: InfluenceRecord, measure: string): number | undefined {
  const value = measure === "cook" ? (record.cookExact ?? record.cook) : record[measure as keyof InfluenceRecord];
  return typeof value === "number" ? value : undefined;
}

/** Offers a record to `ranked`, which keeps the `most` that are most suspicious, in order. */
function rank(ranked: InfluenceRecord[], record: InfluenceRecord, most: number, measure?: string): void {
  if (ranked.length === most && bySuspicion(record, ranked[most - 1], measure) >= 0) return;
  ranked.push(record);
  ranked.sort((a, b) => bySuspicion(a, b, measure)).splice(most);
}

/** A sink learns the rule only from the summary, so until then this keeps the leaders by every measure. */
export class Shortlist {
  received = 0;
  private readonly firstFlagged: InfluenceRecord[] = [];
  private readonly byChance: InfluenceRecord[] = [];
  private readonly byMeasure = new Map<string, InfluenceRecord[]>();

  constructor(private readonly most: number) {}

  offer(record: InfluenceRecord): void {
    this.received++;
    if (record.flagged && this.firstFlagged.length < this.most) this.firstFlagged.push(record);
    rank(this.byChance, record, this.most);
    for (const field in record) {
      if (valueOf(record, field) === undefined) continue;
      let leaders = this.byMeasure.get(field);
      if (!leaders) this.byMeasure.set(field, (leaders = []));
      rank(leaders, record, this.most, field);
    }
  }

  /** Without a model there are no estimates to rank by, so findings keep the order that they came in. */
  ranked(summary: Pick<Summary, "rule" | "formula">): InfluenceRecord[] {
    if (!hasModel(summary)) return this.firstFlagged;
    const measure = measureOf(summary.rule);
    // Units that cannot be deleted may lack the measure, but they lead the list by chance.
    const kept = new Set([...this.byChance, ...(this.byMeasure.get(measure ?? "") ?? [])]);
    return [...kept].sort((a, b) => bySuspicion(a, b, measure)).slice(0, this.most);
  }
}

/** The id settles ties, so the order in which records arrive never shows. */
function bySuspicion(a: InfluenceRecord, b: InfluenceRecord, measure: string | undefined): number {
  return (
    Number(b.flagged) - Number(a.flagged) ||
    Number(a.status === "ok") - Number(b.status === "ok") ||
    (measure === undefined ? 0 : (valueOf(b, measure) ?? -Infinity) - (valueOf(a, measure) ?? -Infinity)) ||
    (a.pValue ?? 2) - (b.pValue ?? 2) ||
    (b.cook ?? -1) - (a.cook ?? -1) ||
    a.id.length - b.id.length ||
    (a.id < b.id ? -1 : a.id > b.id ? 1 : 0)
  );
}
