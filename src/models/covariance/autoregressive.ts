import type { ClusterShape } from "../../dataset/loaded-piece.js";
import { room } from "../../numerics/buffers.js";
import type { Covariance } from "./covariance.js";

/**
 * Correlation ρ^gap within each innermost group. The process is Markov, so row i whitens to
 * sᵢ·xᵢ - tᵢ·xᵢ₋₁, with sᵢ = 1/√(1 - φᵢ²) and tᵢ = φᵢsᵢ, and V⁻¹ is tridiagonal.
 */
export class Autoregressive implements Covariance {
  private s: Float64Array = new Float64Array(0);
  private t: Float64Array = new Float64Array(0);
  private rows = 0;
  private gap = NaN;
  private gapS = 1;
  private gapT = 0;
  private gapLog = 0;

  /** ρ = ±exp(-rate). A negative ρ needs whole gaps. A row with a depth under `levels` starts a new series. */
  constructor(
    private readonly rate: number,
    private readonly isNegative: boolean,
    private readonly levels: number,
  ) {}

  bind({ time, depth }: ClusterShape, from: number, to: number): number {
    const rows = (this.rows = to - from);
    const s = (this.s = room(this.s, rows + 1));
    const t = (this.t = room(this.t, rows + 1));
    let logDeterminant = 0;
    for (let i = 0; i <= rows; i++) {
      s[i] = 1;
      t[i] = 0;
      if (i === 0 || i === rows || !time || depth[from + i] < this.levels) continue;
      const gap = time[from + i] - time[from + i - 1];
      if (gap !== this.gap) {
        const innovation = -Math.expm1(-2 * this.rate * gap);
        this.gap = gap;
        this.gapS = 1 / Math.sqrt(innovation);
        this.gapT = (this.isNegative && gap % 2 === 1 ? -1 : 1) * Math.exp(-this.rate * gap) * this.gapS;
        this.gapLog = Math.log(innovation);
      }
      s[i] = this.gapS;
      t[i] = this.gapT;
      logDeterminant += this.gapLog;
    }
    return logDeterminant;
  }

  whiten(a: Float64Array, at: number, width: number): void {
    const { s, t } = this;
    for (let i = this.rows - 1; i > 0; i--)
      for (let c = at + i * width; c < at + (i + 1) * width; c++) a[c] = s[i] * a[c] - t[i] * a[c - width];
  }

  whitenTransposed(a: Float64Array, at: number, width: number): void {
    const { s, t, rows } = this;
    for (let i = 0; i < rows; i++)
      for (let c = at + i * width; c < at + (i + 1) * width; c++)
        a[c] = s[i] * a[c] - (i + 1 < rows ? t[i + 1] * a[c + width] : 0);
  }

  precision(row: number): number {
    return this.s[row] ** 2 + this.t[row + 1] ** 2;
  }

  condition(rows: Int32Array, count: number, u: Float64Array, width: number): number {
    let pivot = 1;
    for (let i = 0; i < count; i++) {
      const row = rows[i];
      const below = i > 0 && rows[i - 1] === row - 1 ? (-this.s[row] * this.t[row]) / pivot : 0;
      pivot = Math.sqrt(this.precision(row) - below * below);
      for (let c = i * width; c < (i + 1) * width; c++)
        u[c] = (u[c] - (below === 0 ? 0 : below * u[c - width])) / pivot;
    }
    return count;
  }
}
