import type { ClusterShape } from "../../dataset/loaded-piece.js";
import { room } from "../../numerics/buffers.js";
import { dot } from "../../numerics/dense.js";
import { packedAt, rowStart } from "../../numerics/packed.js";
import type { SparseRows } from "./rows.js";
import { Touched } from "./touched.js";

/**
 * One cluster's block of the matrix that takes residuals on all the effects: R = P - PWKWᵀP. It is held as
 * I - WKWᵀ + UNᵀ + NUᵀ, so that an entry costs O(q) however large the cluster is. For rows that the fit has not seen,
 * the error in the shared effects adds to their variance, and K changes its sign.
 */
export class ResidualMaker {
  private readonly touched: Touched;
  /** N, column by column. */
  private n: Float64Array = new Float64Array(0);
  private blocks: Float64Array = new Float64Array(0);
  private readonly image: Float64Array;
  private readonly sums: Float64Array;

  constructor(
    private readonly rows: SparseRows,
    private readonly inverse: Float64Array,
    private readonly sign: number,
  ) {
    this.touched = new Touched(rows);
    [this.image, this.sums] = [new Float64Array(rows.shared.size), new Float64Array(rows.shared.size)];
  }

  /** Prepares for the cluster whose local effects were factored last: N = WKEᵀ - U(I + EKEᵀ)/2. */
  focus(): void {
    this.touched.find();
    const { count: t, overlap } = this.touched;
    const { q, rows: m, u } = this.rows.local;
    const n = (this.n = room(this.n, q * m));
    for (let j = 0; j < q; j++) {
      this.timesInverse(overlap, j * t);
      for (let i = 0; i < m; i++) n[j * m + i] = this.imageAt(i);
      for (let k = 0; k < q; k++) {
        const half = (dot(this.image, 0, overlap, k * t, t) + (j === k ? 1 : 0)) / 2;
        if (half !== 0) for (let i = 0; i < m; i++) n[j * m + i] -= half * u[k * m + i];
      }
    }
  }

  entry(i: number, j: number): number {
    const { n } = this;
    const { q, rows: m, u, from } = this.rows.local;
    const { columns, values, perRow } = this.rows.shared;
    let shared = 0;
    for (let a = (from + i) * perRow; a < (from + i + 1) * perRow; a++)
      for (let b = (from + j) * perRow; b < (from + j + 1) * perRow; b++)
        shared += values[a] * values[b] * this.inverse[packedAt(columns[a], columns[b])];
    let sum = (i === j ? 1 : 0) - this.sign * shared;
    for (let at = 0; at < q * m; at += m) sum += u[at + i] * n[at + j] + n[at + i] * u[at + j];
    return sum;
  }

  /** WKWᵀ in each of a batch's clusters: packed triangles, end to end. */
  sharedBlocks({ clusters, starts }: ClusterShape): Float64Array {
    const { inverse, sign } = this;
    const { columns, values, perRow } = this.rows.shared;
    let size = 0;
    for (let c = 0; c < clusters; c++) size += rowStart(starts[c + 1] - starts[c]);
    const blocks = (this.blocks = room(this.blocks, size)).subarray(0, size).fill(0);
    for (let left = 0; left < perRow; left++)
      for (let right = 0; right < perRow; right++)
        for (let c = 0, at = 0; c < clusters; c++)
          for (let first = starts[c], end = starts[c + 1], i = first; i < end; i++) {
            const column = columns[i * perRow + left];
            const value = sign * values[i * perRow + left];
            for (let b = first * perRow + right, last = i * perRow + right; b <= last; b += perRow)
              blocks[at++] += value * values[b] * inverse[packedAt(column, columns[b])];
          }
    return blocks;
  }

  /**
   * Solves Rx = b on some rows, by conjugate gradients. All but a few eigenvalues of R are near 1, so a few products
   * do. R may be singular, and b then lies in its range. A direction of curvature under `floor` counts as null.
   */
  solve(chosen: Int32Array, b: Float64Array, floor: number): Float64Array {
    const count = b.length;
    const [x, residual, direction, image] = [new Float64Array(count), b.slice(), b.slice(), new Float64Array(count)];
    const first = dot(b, 0, b, 0, count);
    for (let squares = first, iteration = 0; squares > 1e-22 * first && iteration < 2 * count; iteration++) {
      this.times(chosen, direction, image);
      const curvature = dot(direction, 0, image, 0, count);
      if (!(curvature > floor * dot(direction, 0, direction, 0, count))) break;
      for (let i = 0, share = squares / curvature; i < count; i++) {
        x[i] += share * direction[i];
        residual[i] -= share * image[i];
      }
      const next = dot(residual, 0, residual, 0, count);
      for (let i = 0; i < count; i++) direction[i] = residual[i] + (next / squares) * direction[i];
      squares = next;
    }
    return x;
  }

  private times(chosen: Int32Array, v: Float64Array, out: Float64Array): void {
    const { n, sums } = this;
    const { q, rows: m, u, from } = this.rows.local;
    const { columns, values, perRow } = this.rows.shared;
    const { positions, count: t } = this.touched;
    sums.fill(0, 0, t);
    for (let i = 0; i < v.length; i++)
      for (let k = 0, at = (from + chosen[i]) * perRow; k < perRow; k++, at++)
        sums[positions[columns[at]]] += values[at] * v[i];
    this.timesInverse(sums, 0);
    for (let i = 0; i < v.length; i++) out[i] = v[i] - this.imageAt(chosen[i]);
    for (let at = 0; at < q * m; at += m) {
      let [alongU, alongN] = [0, 0];
      for (let i = 0; i < v.length; i++) {
        alongU += u[at + chosen[i]] * v[i];
        alongN += n[at + chosen[i]] * v[i];
      }
      for (let i = 0; i < v.length; i++) out[i] += u[at + chosen[i]] * alongN + n[at + chosen[i]] * alongU;
    }
  }

  /** image ← Kv, on the touched columns. */
  private timesInverse(v: Float64Array, at: number): void {
    const { image, inverse, sign } = this;
    const { count: t, columns } = this.touched;
    for (let a = 0; a < t; a++) {
      const row = rowStart(columns[a]);
      const own = sign * v[at + a];
      let sum = inverse[row + columns[a]] * v[at + a];
      for (let b = 0; b < a; b++) {
        const value = inverse[row + columns[b]];
        sum += value * v[at + b];
        image[b] += value * own;
      }
      image[a] = sign * sum;
    }
  }

  /** A row of W times `image`. */
  private imageAt(row: number): number {
    const { columns, values, perRow } = this.rows.shared;
    let sum = 0;
    for (let k = 0, at = (this.rows.local.from + row) * perRow; k < perRow; k++, at++)
      sum += values[at] * this.image[this.touched.positions[columns[at]]];
    return sum;
  }
}
