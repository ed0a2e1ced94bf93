import type { ClusterBatch, ClusterShape } from "../dataset/loaded-piece.js";
import { room } from "../numerics/buffers.js";
import { addScaled } from "../numerics/dense.js";
import { widenRows } from "../numerics/simd/rows.js";

/** Clusters as a least-squares problem: `matrix` is [X e] row by row, and it and `z` are scaled by the root weights. */
export interface Working extends ClusterShape {
  width: number;
  matrix: Float64Array;
}

/** Forms [X e]·√w for batches, in reused space. e has a column a response, taken about the given coefficients. */
export class ResidualRows {
  private matrix: Float64Array = new Float64Array(0);
  private z: Float64Array = new Float64Array(0);

  /** `coefficients` has p values for each response; q is the number of random effects. */
  constructor(
    private readonly coefficients: Float64Array,
    private readonly p: number,
    private readonly q: number,
  ) {}

  of(batch: ClusterBatch): Working {
    const { p, q, coefficients } = this;
    const { x, rows, responses, offset, weights } = batch;
    const width = p + responses.length;
    const matrix = (this.matrix = room(this.matrix, rows * width));
    const roots = weights && weights.map(Math.sqrt);
    const targets = offset ? responses.map((response) => addScaled(response.slice(), offset, -1)) : responses;
    widenRows(x, rows, p, roots, targets, matrix, coefficients);
    let z = batch.z;
    if (roots) {
      z = this.z = room(this.z, rows * q);
      for (let row = 0; row < rows; row++)
        for (let at = row * q; at < (row + 1) * q; at++) z[at] = batch.z[at] * roots[row];
    }
    return { clusters: batch.clusters, starts: batch.starts, time: batch.time, depth: batch.depth, z, width, matrix };
  }
}
