import { UndueError } from "../errors.js";
import { chiSquareTail, normalQuantile } from "../numerics/special.js";
import type { InfluenceRecord, Reason, Summary } from "../results.js";
import type { Cutoff, Totals } from "../scoring/cutoff.js";
import { byMeasure, selectBy, type Rule } from "./rule.js";

const chiSquareQuantile = (alpha: number): number => normalQuantile(alpha / 2) ** 2;

/** Equation 24 of Martín and Pardo (2009), and the two conditional probabilities that follow it. */
export function addProbabilities(record: InfluenceRecord, { meanRelativeLeverage }: Totals, alpha: number): void {
  const nu = record.status === "ok" ? record.leverage / (1 - record.leverage) : null;
  const probability = nu === null ? null : chiSquareTail((meanRelativeLeverage * chiSquareQuantile(alpha)) / nu, 1);
  record.influenceProbability = probability;
  record.influentialGivenOutlier = probability === null ? null : Math.min(1, probability / alpha);
  record.outlierGivenInfluential = probability === null ? null : Math.min(1, alpha / probability);
}

function cutoffsOf(
  { meanRelativeLeverage, coefficients, isByRow }: Totals,
  quantile: number,
): NonNullable<Summary["cutoffs"]> {
  if (!isByRow)
    throw new UndueError(
      "BAD_OPTION",
      "the rule leverage-cutoff judges single rows on all coefficients. Add --unit row, and leave out --coefficients.",
    );
  return { relativeLeverage: 2 * meanRelativeLeverage, cook: (meanRelativeLeverage * quantile) / coefficients };
}

/** Definition 6 of Martín and Pardo. Its distance is p times Cook's. */
export const leverageCutoffRule: Rule = {
  takes: ["alpha"],
  async decide(diagnosis, settings) {
    const { alpha = 0.05 } = settings;
    const quantile = chiSquareQuantile(alpha);
    const cutoff: Cutoff = {
      ranking: "cook",
      measures: ["relativeLeverage", "residual", "influenceProbability"],
      near: (_, totals) => (value) => value > cutoffsOf(totals, quantile).cook / 4,
      verdict: (_, totals) => (value) => value > cutoffsOf(totals, quantile).cook,
    };
    const selection = await selectBy(diagnosis, cutoff, settings);
    const cutoffs = cutoffsOf(selection.totals, quantile);
    return {
      selection,
      summary: { rule: { name: "leverage-cutoff", alpha }, cutoffs },
      warnings: [],
      complete(record) {
        const holds = {
          influential: record.flagged,
          leverage: (record.relativeLeverage ?? Infinity) > cutoffs.relativeLeverage,
          outlier: (record.residual ?? 0) ** 2 > quantile,
        };
        record.reasons = Object.entries(holds).flatMap(([reason, isSo]) => (isSo ? [reason as Reason] : []));
      },
      compare: byMeasure("cook"),
    };
  },
};
