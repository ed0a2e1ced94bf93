import {
  correlation,
  explainedBy,
  groupMeans,
  masked,
  present,
  residualsOn,
  variance,
  winsorised,
  withinGroups,
  type Profile,
} from "../../src/profile/index.js";
import type { Layout } from "./sound-values.js";

/** A correlation from which two columns count as one. */
const ALIKE = 0.97;
const MOST_BANDS = 30;
/** As stored and logged, where a sum and a product are linear. */
const SCALES = [(value: number) => value, (value: number) => (value > 0 ? Math.log(value) : NaN)];

/**
 * Makes a test for columns that are the response over again: in other units, rounded, banded, per head, lagged, or
 * averaged by cluster. Such a column is wrong whenever the response is, so as a predictor it would explain a fault away.
 * @param working The response on the model's scale, with NaN for rows that may be faulty.
 */
export function copyTest(
  { response, cluster }: Layout,
  working: Float64Array,
  trend: Float64Array[],
): (column: Profile) => boolean {
  const sound = (values: Float64Array): Float64Array => masked(values, working);
  const ranks = sound(response.ranks);
  const trendWithin = trend.map((column) => withinGroups(sound(column), cluster));
  // Two columns that merely grow together are not copies.
  const movements = (values: Float64Array): Float64Array =>
    residualsOn(withinGroups(winsorised(sound(values)), cluster), trendWithin);
  const ownMovements = SCALES.map((scale) => movements(response.values.map(scale)));
  const areAlike = (a: Float64Array, b: Float64Array, least = ALIKE): boolean => Math.abs(correlation(a, b)) >= least;

  return (column) => {
    if (column.levels.length <= MOST_BANDS) {
      // Bands that do not overlap explain this share of the variance of ranks, and no bands can explain more.
      const most = 1 - column.counts.reduce((sum, count) => sum + (count / ranks.length) ** 3, 0);
      if (explainedBy(ranks, column) >= ALIKE * most) return true;
    }
    if (column.kind === "text") return false;
    if (areAlike(ranks, column.ranks)) return true;
    if (!cluster) return false;
    if (SCALES.some((scale, k) => areAlike(ownMovements[k], movements(column.values.map(scale))))) return true;
    const levelsOf = (values: Float64Array): Float64Array => groupMeans(sound(values), cluster);
    if (cluster.levels.length < 10) return false;
    // An average that was taken after a fault includes it, and matches only the means of all the rows.
    const [own, other] = [response, column].map(({ values }) => groupMeans(values, cluster));
    return areAlike(own, other, 0.999) || areAlike(levelsOf(ranks), levelsOf(column.ranks), 0.98);
  };
}

/** Whether the response is nearly a weighted sum or a product of some columns, as revenue is of price and quantity. */
export function isFunctionOf(response: Profile, columns: Profile[], working: Float64Array): boolean {
  const numeric = columns.filter(({ kind }) => kind === "number");
  if (numeric.length < 2) return false;
  return SCALES.some((scale) => {
    const parts = numeric.map(({ values }) => values.map(scale));
    // A column with many zeros is no factor, and would leave few rows to judge by.
    const defined = parts.filter((part) => present(part).length > 0.9 * part.length);
    const whole = defined.reduce(masked, masked(response.values.map(scale), working));
    return variance(residualsOn(whole, defined)) < 0.005 * variance(whole);
  });
}
