import type { Cutoff, Verdict } from "../scoring/cutoff.js";
import { byMeasure, selectBy, type Rule } from "./rule.js";

/** Exactly `count` units, or all if there are fewer; ties go to the earlier. */
function largest(sorted: Float64Array, count: number): Verdict {
  const cutoff = sorted[Math.max(0, sorted.length - count)];
  let ties = count - (sorted.length - 1 - sorted.lastIndexOf(cutoff));
  return (value) => value > cutoff || (value === cutoff && ties-- > 0);
}

/** Flags a given number of units: those with the largest measure. */
export const topRule: Rule = {
  takes: ["top", "rankBy"],
  async decide(diagnosis, settings) {
    const { rankBy: ranking = "cook", top = 10 } = settings;
    const cutoff: Cutoff = {
      ranking,
      near: (values) => largest(values(), 2 * top + 10),
      verdict: (values) => largest(values(), top),
    };
    return {
      selection: await selectBy(diagnosis, cutoff, settings),
      summary: { rule: { name: "top", measure: ranking, top } },
      warnings: [],
      complete: (record) => void (record.reasons = record.flagged ? ["top"] : []),
      compare: byMeasure(ranking),
    };
  },
};
