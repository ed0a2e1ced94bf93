import type { ClusterShape } from "../../dataset/loaded-piece.js";
import { room } from "../../numerics/buffers.js";
import { dot, rankOneUpdate } from "../../numerics/dense.js";
import { shrinkClusters } from "../../numerics/simd/clusters.js";
import type { Working } from "../working.js";
import type { Covariance } from "./covariance.js";

/** A search makes one covariance for each point, and a new array for each would take most of its time. */
const EMPTY: Float64Array = new Float64Array(0);

/**
 * V = I + γzzᵀ: one random effect or, with z = 1 and a γ that may be negative, exchangeable errors.
 * Its inverse root is I + αzzᵀ, which is symmetric.
 */
export class RankOne implements Covariance {
  private z = EMPTY;
  private ones = EMPTY;
  private picked = EMPTY;
  private from = 0;
  private rows = 0;
  private squares = 0;

  constructor(
    private readonly gamma: number,
    private readonly hasColumn: boolean,
  ) {}

  bind(shape: ClusterShape, from: number, to: number): number {
    this.rows = to - from;
    if (!this.hasColumn && this.ones.length < this.rows) this.ones = room(this.ones, this.rows).fill(1);
    this.z = this.hasColumn ? shape.z : this.ones;
    this.from = this.hasColumn ? from : 0;
    this.squares = dot(this.z, this.from, this.z, this.from, this.rows);
    return Math.log1p(this.gamma * this.squares);
  }

  whiten(a: Float64Array, at: number, width: number): void {
    const root = Math.sqrt(1 + this.gamma * this.squares);
    if (this.rows === 1) for (let c = 0; c < width; c++) a[at + c] /= root;
    else rankOneUpdate(this.z, this.from, this.rows, -this.gamma / (root * (1 + root)), a, at, width);
  }

  whitenAll(batch: Working): void {
    shrinkClusters(batch, this.hasColumn ? batch.z : null, this.gamma);
  }

  whitenTransposed(a: Float64Array, at: number, width: number): void {
    this.whiten(a, at, width);
  }

  precision(row: number): number {
    return this.left(this.z[this.from + row] ** 2);
  }

  condition(rows: Int32Array, count: number, u: Float64Array, width: number): number {
    const picked = (this.picked = room(this.picked, count));
    for (let i = 0; i < count; i++) picked[i] = this.z[this.from + rows[i]];
    const squares = dot(picked, 0, picked, 0, count);
    if (squares > 0) rankOneUpdate(picked, 0, count, (1 / Math.sqrt(this.left(squares)) - 1) / squares, u, 0, width);
    return count;
  }

  /** The one eigenvalue other than 1 of a block of V⁻¹ whose rows have this sum of z². */
  private left(squares: number): number {
    return (1 + this.gamma * (this.squares - squares)) / (1 + this.gamma * this.squares);
  }
}
