// Under one random effect, or exchangeable errors, a cluster reduces to a single row, which the covariance only scales by
// a function of its z. So the rows that share a z enter the likelihood through their cross-products alone. `compress`
// would turn those back into rows, which in a wide model costs more than all the rest of the fit.
import { orderByCode } from "../../data/reshape.js";
import type { StoredArray } from "../../execution/store.js";
import { addGram, addScaled } from "../../numerics/dense.js";
import { covarianceOf, type CovarianceSpec } from "../covariance/spec.js";
import { Patterns } from "./patterns.js";
import { ReducedBuilder, type Reduced } from "./reduced.js";

/** By z: the number of such clusters, and the lower triangle of their cross-products. */
export type SingleSums = Map<number, { count: number; gram: Float64Array }>;

/** From this width, single rows are summed. */
export const LEAST_SUMMED_WIDTH = 48;

/** Adds to `sums` the clusters whose z is common, and returns the others. Every cluster must be a single row. */
export function sumSingles(source: Reduced, sums: SingleSums): Reduced {
  const { width, matrix, counts, z } = source;
  const { codes, dictionary } = new Patterns(source);
  const { order, starts } = orderByCode(codes, dictionary.size);
  const rest = new ReducedBuilder(width, 1);
  for (let pattern = 0; pattern < dictionary.size; pattern++) {
    const clusters = order.subarray(starts[pattern], starts[pattern + 1]);
    const key = z[clusters[0]];
    if (clusters.length >= width / 4 && !sums.has(key))
      sums.set(key, { count: 0, gram: new Float64Array(width * width) });
    const sum = sums.get(key);
    if (!sum) {
      for (const c of clusters) rest.copyCluster(source, c, counts[c]);
      continue;
    }
    const rows = new Float64Array(clusters.length * width);
    clusters.forEach((c, i) => {
      rows.set(matrix.subarray(c * width, (c + 1) * width), i * width);
      sum.count += counts[c];
    });
    addGram(sum.gram, width, rows, 0, clusters.length);
  }
  return rest.finish();
}

export function mergeSingles(first: SingleSums, second: SingleSums): SingleSums {
  for (const [z, { count, gram }] of second) {
    const sum = first.get(z);
    first.set(z, sum ? { count: sum.count + count, gram: addScaled(sum.gram, gram) } : { count, gram });
  }
  return first;
}

export const singlesToArrays = (sums: SingleSums): StoredArray[] => [
  Float64Array.from(sums.keys()),
  Float64Array.from(sums.values(), ({ count }) => count),
  ...Array.from(sums.values(), ({ gram }) => gram),
];

/** [X e]ᵀV⁻¹[X e] and log |V| over the summed clusters. */
export function evaluateSingles(
  arrays: StoredArray[],
  spec: CovarianceSpec,
): { gram: Float64Array; logDeterminant: number } {
  const [z, counts, ...grams] = arrays as Float64Array[];
  const covariance = covarianceOf(spec, true);
  const shape = { clusters: 0, starts: new Int32Array(0), z, time: null, depth: new Uint8Array(z.length) };
  const total = { gram: new Float64Array(grams[0].length), logDeterminant: 0 };
  grams.forEach((gram, i) => {
    total.logDeterminant += counts[i] * covariance.bind(shape, i, i + 1);
    addScaled(total.gram, gram, covariance.precision(0));
  });
  return total;
}
