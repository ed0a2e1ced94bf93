// The bootstrap of Zhu, Ibrahim and Cho (2012), as it is done here:
//
// - Mstd is 1.4826 times the median absolute deviation from the median, which for a normal law is the standard
//   deviation. The paper calls it the "median standard deviation" and gives no formula. A scaled distance is null if
//   its draws have no spread, as `cscd2` is for most single binary rows.
// - The draws are responses simulated from the fit, with new random effects. Nothing is refitted. Unlike the paper's,
//   they allow for the coefficients having been estimated, so a Gaussian model's mean is `covtrace` over their number.
// - Resampled covariates come from up to 300 clusters chosen at random, cut to the unit's size, or with rows repeated
//   if too few are that large. A model with `--time` repeats no rows, so its largest units may get smaller stand-ins.
//   Units of one size share these draws.
// - With `--exact`, each draw simulates all the data, fits it, and refits without the unit. This takes hundreds of
//   fits a unit, so use it with `--top`. Failed fits are left out. The pool behind `pB` stays first-order.
// - `pB` is read from a histogram of 4,096 bins, so memory does not grow with the units times `S`.
// - Seeds come from `--seed` and the cluster's id, so neither threads nor row order change the draws. Without clusters
//   a row's id is its position, and reordering the file does change them.
import { positionsWhere } from "../data/reshape.js";
import type { ClusterBatch } from "../dataset/loaded-piece.js";
import { dot } from "../numerics/dense.js";
import { Random } from "../numerics/random.js";

/** The rows of a batch of one cluster, in an order that their values decide and the input does not. */
export function canonicalOrder(batch: ClusterBatch): Int32Array {
  const { x, rows, firstRow, time, weights, offset, loaded } = batch;
  const { basis, effects, cluster, unit } = loaded.design;
  const p = basis.size;
  const inner = [...effects.map(({ grouping }) => grouping), ...(typeof unit === "number" ? [unit] : [])].filter(
    (grouping) => grouping !== cluster,
  );
  return positionsWhere(rows, () => true).sort((a, b) => {
    for (const values of [time, weights, offset]) if (values && values[a] !== values[b]) return values[a] - values[b];
    for (let j = 0; j < p; j++) if (x[a * p + j] !== x[b * p + j]) return x[a * p + j] - x[b * p + j];
    // Rows with equal covariates still differ if their groups, random slopes or responses do.
    for (const grouping of inner) {
      const [first, second] = [loaded.label(grouping, firstRow + a), loaded.label(grouping, firstRow + b)];
      if (first !== second) return first < second ? -1 : 1;
    }
    for (const values of loaded.values)
      if (values[firstRow + a] !== values[firstRow + b]) return values[firstRow + a] - values[firstRow + b];
    return 0;
  });
}

/** Random numbers for a batch of one cluster. Each row has a stream of its own, whatever its position. */
export class Draws {
  private readonly ranks: Int32Array;
  private readonly streams: Random[];

  constructor(
    private readonly batch: ClusterBatch,
    seed: number,
    key: string,
  ) {
    this.ranks = new Int32Array(batch.rows);
    canonicalOrder(batch).forEach((row, rank) => (this.ranks[row] = rank));
    this.streams = Array.from(this.ranks, (rank) => new Random(seed, `${key}/${rank}`));
  }

  ofRow(row: number): Random {
    return this.streams[row];
  }

  /** ZΛu for each row, with new standard normal u for every group. `widths` counts each level's effects, outermost first. */
  effects(widths: number[], lambda: Float64Array): Float64Array {
    const { rows, depth, z } = this.batch;
    const q = Math.sqrt(lambda.length);
    const [sums, u, b] = [new Float64Array(rows), new Float64Array(q), new Float64Array(q)];
    for (let row = 0; row < rows && q > 0; row++) {
      for (let level = depth[row]; level < widths.length; level++) {
        let first = row;
        for (let other = row + 1; other < rows && depth[other] > level; other++)
          if (this.ranks[other] < this.ranks[first]) first = other;
        const start = widths.slice(level + 1).reduce((sum, width) => sum + width, 0);
        for (let j = start; j < start + widths[level]; j++) u[j] = this.streams[first].normal();
        for (let j = 0; j < q; j++) b[j] = dot(lambda, j * q, u, 0, q);
      }
      sums[row] = dot(z, row * q, b, 0, q);
    }
    return sums;
  }
}
