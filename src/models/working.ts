import type { ClusterBatch, ClusterShape } from "../design/partition.js";
import { room } from "../numerics/buffers.js";
import { predictRows, widenRows } from "../numerics/simd/index.js";

/** Clusters as a least-squares problem: `matrix` is [X e] row by row, and it and `z` are scaled by the root weights. */
export interface Working extends ClusterShape {
  width: number;
  matrix: Float64Array;
}

/** Forms [X e]·√w for batches, in reused space. e has a column a response, taken about the given coefficients. */
export class ResidualRows {
  private matrix: Float64Array = new Float64Array(0);
  private fitted: Float64Array = new Float64Array(0);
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
    widenRows(x, rows, p, roots, matrix, width);
    const fitted = (this.fitted = room(this.fitted, rows));
    responses.forEach((response, k) => {
      predictRows(x, rows, coefficients.subarray(k * p, (k + 1) * p), fitted);
      for (let row = 0, at = p + k; row < rows; row++, at += width)
        matrix[at] = (response[row] - (offset ? offset[row] : 0) - fitted[row]) * (roots ? roots[row] : 1);
    });
    let z = batch.z;
    if (roots) {
      z = this.z = room(this.z, rows * q);
      for (let row = 0; row < rows; row++)
        for (let at = row * q; at < (row + 1) * q; at++) z[at] = batch.z[at] * roots[row];
    }
    return { clusters: batch.clusters, starts: batch.starts, time: batch.time, depth: batch.depth, z, width, matrix };
  }
}
