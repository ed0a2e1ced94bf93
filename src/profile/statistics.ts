import { quantileOf } from "../numerics/order.js";

// A missing value is NaN among numbers, and -1 among codes.

// The methods of typed arrays, such as `map` and `filter`, are many times slower than the loops here.

export function present(values: Float64Array): Float64Array {
  const kept = new Float64Array(values.length);
  let count = 0;
  for (let row = 0; row < values.length; row++) if (Number.isFinite(values[row])) kept[count++] = values[row];
  return kept.subarray(0, count);
}

/** The values, with NaN wherever `mask` has it. */
export function masked(values: Float64Array, mask: Float64Array): Float64Array {
  const result = values.slice();
  for (let row = 0; row < mask.length; row++) if (Number.isNaN(mask[row])) result[row] = NaN;
  return result;
}

export function quantiles(values: Float64Array, ...shares: number[]): number[] {
  const sorted = present(values).sort();
  return shares.map((share) => (sorted.length > 0 ? quantileOf(sorted, share) : NaN));
}

export const median = (values: ArrayLike<number>): number => quantiles(Float64Array.from(values), 0.5)[0];

export function mean(values: ArrayLike<number>): number {
  let [sum, count] = [0, 0];
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row])) continue;
    sum += values[row];
    count++;
  }
  return sum / count;
}

/** The values less their mean, with zero for those that are missing. */
function centred(values: Float64Array): Float64Array {
  const [result, centre] = [new Float64Array(values.length), mean(values)];
  for (let row = 0; row < values.length; row++) result[row] = values[row] - centre || 0;
  return result;
}

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let row = 0; row < a.length; row++) sum += a[row] * b[row];
  return sum;
}

export function variance(values: Float64Array): number {
  const deviations = centred(present(values));
  return dot(deviations, deviations) / deviations.length;
}

/** The share of the values, missing ones aside, that pass a test. */
export function shareOf(values: Float64Array, test: (value: number) => boolean): number {
  const known = present(values);
  let passed = 0;
  for (let row = 0; row < known.length; row++) if (test(known[row])) passed++;
  return passed / known.length;
}

/** Over the rows that have both values. Zero if either does not vary. */
export function correlation(a: Float64Array, b: Float64Array): number {
  const [x, y] = [centred(masked(a, b)), centred(masked(b, a))];
  return dot(x, y) / Math.sqrt(dot(x, x) * dot(y, y)) || 0;
}

/** The values, with those in each tail pulled in to the quantile at `share`. */
export function winsorised(values: Float64Array, share = 0.01): Float64Array {
  const [low, high] = quantiles(values, share, 1 - share);
  const result = new Float64Array(values.length);
  for (let row = 0; row < values.length; row++) result[row] = Math.min(high, Math.max(low, values[row]));
  return result;
}

/** Rows sorted into groups, numbered from zero. */
export interface Grouping {
  codes: Int32Array;
  /** The rows in each group. */
  counts: Int32Array;
}

export function groupMeans(values: Float64Array, { codes, counts }: Grouping): Float64Array {
  const [sums, seen] = [new Float64Array(counts.length), new Float64Array(counts.length)];
  for (let row = 0; row < values.length; row++) {
    if (codes[row] < 0 || Number.isNaN(values[row])) continue;
    sums[codes[row]] += values[row];
    seen[codes[row]]++;
  }
  return sums.map((sum, group) => sum / seen[group]);
}

/** Each value less the mean of its group, or of all if there are no groups. */
export function withinGroups(values: Float64Array, groups: Grouping | undefined): Float64Array {
  const means = groups ? groupMeans(values, groups) : Float64Array.of(mean(values));
  const result = new Float64Array(values.length);
  for (let row = 0; row < values.length; row++) {
    const group = groups ? groups.codes[row] : 0;
    result[row] = group < 0 ? NaN : values[row] - means[group];
  }
  return result;
}

export function rowsByGroup({ codes, counts }: Grouping): number[][] {
  const rows = Array.from(counts, (): number[] => []);
  codes.forEach((code, row) => code >= 0 && rows[code].push(row));
  return rows;
}

/** The share of the variance that lies between groups, less what chance would put there: an adjusted R². */
export function explainedBy(values: Float64Array, groups: Grouping): number {
  const residuals = present(withinGroups(values, groups));
  const freedom = residuals.length - present(groupMeans(values, groups)).length;
  if (freedom < 1) return 0;
  return Math.max(0, 1 - (variance(residuals) * residuals.length) / freedom / variance(values)) || 0;
}

/** The pairs of rows that share a group. Its ratios hold in a thin sample of rows, as counts of groups do not. */
export const pairsIn = (counts: Iterable<number>): number => [...counts].reduce((sum, n) => sum + (n * (n - 1)) / 2, 0);

/** The pairs of rows that share both their groups. */
export function pairsInBoth(a: Grouping, b: Grouping): number {
  const keys = new Float64Array(a.codes.length);
  for (let row = 0; row < keys.length; row++)
    keys[row] = a.codes[row] < 0 || b.codes[row] < 0 ? NaN : a.codes[row] * b.counts.length + b.codes[row];
  keys.sort();
  let pairs = 0;
  for (let row = 1, earlier = 0; row < keys.length; row++) {
    earlier = keys[row] === keys[row - 1] ? earlier + 1 : 0;
    pairs += earlier;
  }
  return pairs;
}

/** Whether a column keeps one value within nearly every group. */
export const isConstantWithin = (column: Grouping, groups: Grouping): boolean =>
  pairsInBoth(column, groups) > 0.98 * pairsIn(groups.counts);

/** What least squares on an intercept and the predictors leaves of `values`, by modified Gram-Schmidt. */
export function residualsOn(values: Float64Array, predictors: Float64Array[]): Float64Array {
  // A missing predictor counts as its mean.
  const columns = [...predictors, values].map((column) => centred(masked(column, values)));
  const sizes = columns.map((column) => dot(column, column));
  for (const [k, column] of columns.slice(0, -1).entries()) {
    const size = dot(column, column);
    if (size <= 1e-12 * sizes[k]) continue;
    for (const later of columns.slice(k + 1)) {
      const slope = dot(later, column) / size;
      for (let row = 0; row < later.length; row++) later[row] -= slope * column[row];
    }
  }
  return masked(columns[predictors.length], values);
}
