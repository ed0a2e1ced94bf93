import { UndueError } from "../errors.js";
import type { Cutoff, Totals } from "../scoring/cutoff.js";
import { byMeasure, selectBy, type Rule } from "./rule.js";

/** Flags the units whose measure is above a given value; for Cook's distance, by default 4 over the number of units. */
export const thresholdRule: Rule = {
  takes: ["threshold", "rankBy"],
  check({ threshold, rankBy = "cook" }) {
    if (threshold === undefined && rankBy !== "cook")
      throw new UndueError("BAD_OPTION", `--rank-by ${rankBy} has no customary cutoff. Give one with --threshold.`);
  },
  async decide(diagnosis, settings) {
    const { rankBy: ranking = "cook" } = settings;
    const threshold = ({ units }: Totals): number => settings.threshold ?? 4 / units;
    const cutoff: Cutoff = {
      ranking,
      near: (_, totals) => (value) => value > threshold(totals) / 4,
      verdict: (_, totals) => (value, __, isEstimable) => value > threshold(totals) || !isEstimable,
    };
    const selection = await selectBy(diagnosis, cutoff, settings);
    return {
      selection,
      summary: { rule: { name: "threshold", measure: ranking, threshold: threshold(selection.totals) } },
      warnings: [],
      complete: (record) => void (record.reasons = record.flagged && record.status === "ok" ? ["threshold"] : []),
      compare: byMeasure(ranking),
    };
  },
};
