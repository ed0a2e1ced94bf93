import type { Dataset } from "../../dataset/dataset.js";
import type { LinkedFamily } from "../../families/linked-family.js";

/** No row adds more to the excess, so that a stray row or two is not taken for overdispersion. */
const LARGEST_TERM = 8;

/** Pearson's χ², the excess of variance, and the variance of that excess. */
export const emptySpread = (): Float64Array => new Float64Array(3);

/**
 * Adds a row at the family's mean. Pearson's χ² has a long tail on sparse counts, so the evidence is taken from
 * r² - (y - μ)V'/V - 1, which has mean 0 and variance at most 2, and rows that expect few events weigh less.
 */
export function addSpread(spread: Float64Array, family: LinkedFamily, y: number, trials: number): void {
  const { mean, variance } = family;
  const square = (trials * (y - mean) ** 2) / variance;
  const weight = (trials * variance) / (1 + trials * variance);
  spread[0] += square;
  spread[1] += Math.min(LARGEST_TERM, weight * (square - ((y - mean) * family.varianceSlope) / variance - 1));
  spread[2] += 2 * weight * weight;
}

/** A warning if the excess is both large enough to matter and too large to be chance. */
export function overdispersion(
  { design: { cluster, plan } }: Dataset,
  [pearson, excess, variance]: Float64Array,
  df: number,
  remedy?: string,
): string[] {
  if (pearson < 1.25 * df || excess < 3 * Math.sqrt(variance) + LARGEST_TERM) return [];
  const group = cluster === undefined ? "" : `, or add (1 | ${plan.groupings[cluster].name})`;
  return [
    `the counts are overdispersed: they vary ${(pearson / df).toFixed(1)} times as much as the model allows, so too many units will be flagged. ${remedy ?? `Use --method gee${group}.`}`,
  ];
}
