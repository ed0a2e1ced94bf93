import { UndueError } from "../errors.js";
import { chiSquareTail, normalQuantile } from "../numerics/special.js";
import type { InfluenceRecord, Reason } from "../results.js";
import type { Rule, Totals } from "./rules.js";

const chiSquareQuantile = (alpha: number): number => normalQuantile(alpha / 2) ** 2;

/** Equation 24 of Martín and Pardo (2009), and the two conditional probabilities that follow it. */
export function addProbabilities(record: InfluenceRecord, { meanRelativeLeverage }: Totals, alpha: number): void {
  const nu = record.status === "ok" ? record.leverage / (1 - record.leverage) : null;
  const probability = nu === null ? null : chiSquareTail((meanRelativeLeverage * chiSquareQuantile(alpha)) / nu, 1);
  record.influenceProbability = probability;
  record.influentialGivenOutlier = probability === null ? null : Math.min(1, probability / alpha);
  record.outlierGivenInfluential = probability === null ? null : Math.min(1, alpha / probability);
}

/** Their Definition 6. Its distance is p times Cook's. */
export function leverageCutoffRule(alpha: number): Rule {
  const quantile = chiSquareQuantile(alpha);
  const cutoffs = ({
    meanRelativeLeverage,
    coefficients,
    isByRow,
  }: Totals): { relativeLeverage: number; cook: number } => {
    if (!isByRow)
      throw new UndueError(
        "BAD_OPTION",
        "the rule leverage-cutoff judges single rows on all coefficients. Add --unit row, and leave out --coefficients.",
      );
    return { relativeLeverage: 2 * meanRelativeLeverage, cook: (meanRelativeLeverage * quantile) / coefficients };
  };
  return {
    ranking: "cook",
    screens: false,
    alpha,
    measures: ["relativeLeverage", "residual", "influenceProbability"],
    describe: (totals) => ({ rule: { name: "leverage-cutoff", alpha }, cutoffs: cutoffs(totals) }),
    near: (_, totals) => (value) => value > cutoffs(totals).cook / 4,
    verdict: (_, totals) => (value) => value > cutoffs(totals).cook,
    reasons({ flagged, relativeLeverage, residual }, totals) {
      const holds = {
        influential: flagged,
        leverage: (relativeLeverage ?? Infinity) > cutoffs(totals).relativeLeverage,
        outlier: (residual ?? 0) ** 2 > quantile,
      };
      return Object.entries(holds).flatMap(([reason, isSo]) => (isSo ? [reason as Reason] : []));
    },
  };
}
