import type { ClusterShape } from "../../dataset/loaded-piece.js";
import { room } from "../../numerics/buffers.js";
import { cholesky, solveLower } from "../../numerics/cholesky.js";
import { addGram, dot } from "../../numerics/dense.js";
import type { Covariance } from "./covariance.js";

/**
 * V = E + ZΛΛᵀZᵀ for random effects nested to any depth, over errors E, in O(m) time.
 *
 * It is a square-root information filter. The q×q triangle R starts as the prior I. Givens rotations take each
 * row of ZΛ into R, and what they leave of the row of A is its whitened value. When a group ends, its rows of R,
 * which come first, are final and go back to the prior. Rotations lose no digits however large Λ is.
 */
export class NestedEffects implements Covariance {
  private readonly q: number;
  private readonly levelOf: Int32Array;
  private readonly triangle: Float64Array;
  private depth: Uint8Array = new Uint8Array(0);
  private from = 0;
  private rows = 0;
  /** ZΛ whitened by E, m×q. */
  private scaled: Float64Array = new Float64Array(0);
  /** A cosine and a sine for each row and effect. */
  private rotations: Float64Array = new Float64Array(0);
  /** Each group's final row of R for each of its effects, and which of them belongs to each row and effect. */
  private finals: Float64Array = new Float64Array(0);
  private finalOf: Int32Array = new Int32Array(0);
  private finalCount = 0;
  private readonly open: Int32Array;
  /** H, m×q, with V⁻¹ = E⁻¹ - HHᵀ once each entry stands in the column of its group's effect. */
  private h: Float64Array = new Float64Array(0);
  private hasH = false;
  private columnOf: Int32Array = new Int32Array(0);
  private state: Float64Array = new Float64Array(0);
  private wide: Float64Array = new Float64Array(0);
  private gram: Float64Array = new Float64Array(0);
  private readonly row: Float64Array;

  /** `widths` counts the effects of each level, outermost first; Λ is q×q and lower triangular. */
  constructor(
    widths: number[],
    private readonly lambda: Float64Array,
    private readonly errors: Covariance,
  ) {
    this.levelOf = Int32Array.from(widths.flatMap((width, level) => Array<number>(width).fill(level))).reverse();
    this.q = this.levelOf.length;
    this.triangle = new Float64Array(this.q * this.q);
    this.open = new Int32Array(this.q);
    this.row = new Float64Array(this.q);
  }

  bind(shape: ClusterShape, from: number, to: number): number {
    const { q, triangle, row, levelOf, open, lambda } = this;
    const rows = (this.rows = to - from);
    this.depth = shape.depth;
    this.from = from;
    this.hasH = false;
    this.finalCount = 0;
    const scaled = (this.scaled = room(this.scaled, rows * q));
    const rotations = (this.rotations = room(this.rotations, 2 * rows * q));
    const finalOf = (this.finalOf = room(this.finalOf, rows * q));
    let groups = 0;
    for (let i = 0; i < rows; i++)
      for (let j = 0; j < q; j++) {
        let sum = 0;
        for (let k = j; k < q; k++) sum += shape.z[(from + i) * q + k] * lambda[k * q + j];
        scaled[i * q + j] = sum;
        if (levelOf[j] >= shape.depth[from + i]) groups++;
      }
    const finals = (this.finals = room(this.finals, groups * q));
    let logDeterminant = this.errors.bind(shape, from, to);
    this.errors.whiten(scaled, 0, q);

    for (let i = 0; i <= rows; i++) {
      const depth = i === 0 || i === rows ? 0 : shape.depth[from + i];
      for (let j = 0; j < q && levelOf[j] >= depth; j++) {
        if (i > 0) logDeterminant += 2 * Math.log(triangle[j * q + j]);
        for (let k = j; k < q; k++) {
          if (i > 0) finals[open[j] * q + k] = triangle[j * q + k];
          triangle[j * q + k] = k === j ? 1 : 0;
        }
        if (i < rows) open[j] = this.finalCount++;
      }
      if (i === rows) break;
      for (let j = 0; j < q; j++) row[j] = scaled[i * q + j];
      for (let j = 0; j < q; j++) {
        const pivot = triangle[j * q + j];
        const length = (triangle[j * q + j] = Math.sqrt(pivot * pivot + row[j] * row[j]));
        const cosine = (rotations[2 * (i * q + j)] = pivot / length);
        const sine = (rotations[2 * (i * q + j) + 1] = row[j] / length);
        finalOf[i * q + j] = open[j];
        for (let k = j + 1; k < q; k++) {
          const upper = triangle[j * q + k];
          triangle[j * q + k] = cosine * upper + sine * row[k];
          row[k] = cosine * row[k] - sine * upper;
        }
      }
    }
    return logDeterminant;
  }

  whiten(a: Float64Array, at: number, width: number): void {
    this.errors.whiten(a, at, width);
    this.state = room(this.state, this.q * width);
    for (let i = 0; i < this.rows; i++) {
      this.forget(i === 0 ? 0 : this.depth[this.from + i], width);
      for (let j = 0; j < this.q; j++) this.rotate(i, j, 1, a, at + i * width, width);
    }
  }

  whitenTransposed(a: Float64Array, at: number, width: number): void {
    this.state = room(this.state, this.q * width);
    for (let i = this.rows - 1; i >= 0; i--) {
      this.forget(i + 1 === this.rows ? 0 : this.depth[this.from + i + 1], width);
      for (let j = this.q - 1; j >= 0; j--) this.rotate(i, j, -1, a, at + i * width, width);
    }
    this.errors.whitenTransposed(a, at, width);
  }

  precision(row: number): number {
    const h = this.reduction();
    return this.errors.precision(row) - dot(h, row * this.q, h, row * this.q, this.q);
  }

  /** Numbers the group effects that the rows share, from 0, in `columnOf`. */
  extraRows(rows: Int32Array, count: number): number {
    const { q, finalOf } = this;
    const columnOf = (this.columnOf = room(this.columnOf, this.finalCount));
    let k = 0;
    for (let i = 0; i < count; i++)
      for (let j = 0; j < q; j++)
        if (i === 0 || finalOf[rows[i] * q + j] !== finalOf[rows[i - 1] * q + j])
          columnOf[finalOf[rows[i] * q + j]] = k++;
    return k;
  }

  /** Woodbury: (I - HHᵀ)⁻¹ = I + H(I - HᵀH)⁻¹Hᵀ, so the factor gains a row for each of the k effects. */
  condition(rows: Int32Array, count: number, u: Float64Array, width: number): number {
    const { q } = this;
    const h = this.reduction();
    const k = this.extraRows(rows, count);
    const wide = (this.wide = room(this.wide, count * k)).fill(0, 0, count * k);
    for (let i = 0; i < count; i++)
      for (let j = 0; j < q; j++) wide[i * k + this.columnOf[this.finalOf[rows[i] * q + j]]] = h[rows[i] * q + j];
    this.errors.condition(rows, count, wide, k);
    this.errors.condition(rows, count, u, width);
    const gram = (this.gram = room(this.gram, k * k)).fill(0, 0, k * k);
    addGram(gram, k, wide, 0, count);
    for (let i = 0; i < k; i++) for (let j = 0; j <= i; j++) gram[i * k + j] = (i === j ? 1 : 0) - gram[i * k + j];
    cholesky(gram, k);
    u.fill(0, count * width, (count + k) * width);
    for (let i = 0; i < count; i++)
      for (let j = 0; j < k; j++)
        if (wide[i * k + j] !== 0)
          for (let c = 0; c < width; c++) u[(count + j) * width + c] += wide[i * k + j] * u[i * width + c];
    solveLower(gram, k, u, count * width, width);
    return count + k;
  }

  private forget(depth: number, width: number): void {
    for (let j = 0; j < this.q && this.levelOf[j] >= depth; j++)
      for (let c = j * width; c < (j + 1) * width; c++) this.state[c] = 0;
  }

  private rotate(i: number, j: number, sign: number, a: Float64Array, at: number, width: number): void {
    const { state } = this;
    const cosine = this.rotations[2 * (i * this.q + j)];
    const sine = sign * this.rotations[2 * (i * this.q + j) + 1];
    for (let c = 0; c < width; c++) {
      const upper = state[j * width + c];
      state[j * width + c] = cosine * upper + sine * a[at + c];
      a[at + c] = cosine * a[at + c] - sine * upper;
    }
  }

  private reduction(): Float64Array {
    if (this.hasH) return this.h;
    const { q, finals, finalOf } = this;
    const h = (this.h = room(this.h, this.rows * q));
    for (let at = 0; at < this.rows * q; at += q)
      for (let j = 0; j < q; j++) {
        let sum = this.scaled[at + j];
        for (let k = 0; k < j; k++) sum -= finals[finalOf[at + k] * q + j] * h[at + k];
        h[at + j] = sum / finals[finalOf[at + j] * q + j];
      }
    this.errors.whitenTransposed(h, 0, q);
    this.hasH = true;
    return h;
  }
}
