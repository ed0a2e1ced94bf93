import type { ClusterBatch, ClusterShape } from "../design/partition.js";
import { room } from "../numerics/buffers.js";
import { dot } from "../numerics/dense.js";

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
    for (let row = 0; row < rows; row++) {
      const at = row * width;
      for (let j = 0; j < p; j++) matrix[at + j] = x[row * p + j];
      for (let k = 0; k < responses.length; k++)
        matrix[at + p + k] = responses[k][row] - (offset ? offset[row] : 0) - dot(x, row * p, coefficients, k * p, p);
    }
    let z = batch.z;
    if (weights) {
      z = this.z = room(this.z, rows * q);
      for (let row = 0; row < rows; row++) {
        const root = Math.sqrt(weights[row]);
        for (let at = row * width; at < (row + 1) * width; at++) matrix[at] *= root;
        for (let at = row * q; at < (row + 1) * q; at++) z[at] = batch.z[at] * root;
      }
    }
    return { clusters: batch.clusters, starts: batch.starts, time: batch.time, depth: batch.depth, z, width, matrix };
  }
}
