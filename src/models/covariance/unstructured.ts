import type { ClusterShape } from "../../dataset/loaded-piece.js";
import { cholesky, invertFactored, logDeterminant, solveLower, solveUpper } from "../../numerics/cholesky.js";
import type { Covariance } from "./covariance.js";

/** A full covariance over the distinct times. A cluster with the same times as the last one reuses its factor. */
export class Unstructured implements Covariance {
  /** The position among the times of each row of the cluster. */
  readonly positions: Int32Array;
  private readonly positionOf: Map<number, number>;
  private readonly factor: Float64Array;
  private readonly block: Float64Array;
  private inverse: Float64Array | null = null;
  private rows = 0;
  private logDeterminant = 0;

  constructor(
    times: number[],
    private readonly matrix: Float64Array,
  ) {
    this.positionOf = new Map(times.map((time, position) => [time, position]));
    this.positions = new Int32Array(times.length);
    this.factor = new Float64Array(matrix.length);
    this.block = new Float64Array(matrix.length);
  }

  bind({ time }: ClusterShape, from: number, to: number): number {
    const { positions, factor } = this;
    const rows = to - from;
    let isSame = rows === this.rows;
    for (let i = 0; i < rows; i++) {
      const position = this.positionOf.get(time?.[from + i] ?? NaN) ?? -1;
      isSame &&= positions[i] === position;
      positions[i] = position;
    }
    if (isSame) return this.logDeterminant;
    for (let i = 0; i < rows; i++)
      for (let j = 0; j <= i; j++) factor[i * rows + j] = this.matrix[positions[i] * positions.length + positions[j]];
    this.rows = rows;
    this.inverse = null;
    return (this.logDeterminant = cholesky(factor, rows) ? logDeterminant(factor, rows) : NaN);
  }

  whiten(a: Float64Array, at: number, width: number): void {
    solveLower(this.factor, this.rows, a, at, width);
  }

  whitenTransposed(a: Float64Array, at: number, width: number): void {
    solveUpper(this.factor, this.rows, a, at, width);
  }

  /** An entry of V⁻¹. */
  precision(row: number, column = row): number {
    return (this.inverse ??= invertFactored(this.factor, this.rows))[row * this.rows + column];
  }

  condition(rows: Int32Array, count: number, u: Float64Array, width: number): number {
    for (let i = 0; i < count; i++)
      for (let j = 0; j <= i; j++) this.block[i * count + j] = this.precision(rows[i], rows[j]);
    cholesky(this.block, count);
    solveLower(this.block, count, u, 0, width);
    return count;
  }
}
