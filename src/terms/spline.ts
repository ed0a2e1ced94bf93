import { countUpTo } from "../numerics/buffers.js";
import { addGram, mirrored } from "../numerics/dense.js";
import type { SparseRow } from "./learnt-term.js";

/**
 * A cubic B-spline basis in one variable, without its first function, which the intercept stands for.
 * A natural one is straight at its ends, which ties the two outermost coefficients to their neighbours.
 */
export interface Spline {
  /** Ascending, with the two ends of the data first and last. */
  knots: number[];
  isNatural: boolean;
  width: number;
}

export function splineOf(knots: number[], isNatural: boolean): Spline {
  return { knots, isNatural, width: knots.length + (isNatural ? -1 : 1) };
}

/** Evaluates the basis at one time after another. At any time, at most four of its functions are not zero. */
export class SplineRow implements SparseRow {
  /** The column of `values[0]`. Columns outside the basis are to be ignored. */
  first = 0;
  readonly values = new Float64Array(4);
  private readonly knots: Float64Array;

  constructor(private readonly spline: Spline) {
    const [low, high] = [spline.knots[0], spline.knots[spline.knots.length - 1]];
    this.knots = Float64Array.from([low, low, low, ...spline.knots, high, high, high]);
  }

  /** By de Boor's recurrence. Beyond the ends the curve stays level. */
  at(time: number): this {
    const { knots, values } = this;
    const t = Math.min(knots[knots.length - 1], Math.max(knots[0], time));
    const span = Math.min(countUpTo(knots, t) - 1, knots.length - 5);
    values[0] = 1;
    for (let degree = 1; degree <= 3; degree++) {
      let carried = 0;
      for (let i = 0; i < degree; i++) {
        const right = knots[span + i + 1] - t;
        const left = t - knots[span + i + 1 - degree];
        const share = values[i] / (right + left);
        values[i] = carried + right * share;
        carried = left * share;
      }
      values[degree] = carried;
    }
    return this.place(span - 3);
  }

  /** The second derivatives at the start of an interval between knots. They are linear along it. */
  bendAt(interval: number): this {
    const { knots: k, values } = this;
    const s = interval + 3;
    const [before, after] = [
      6 / ((k[s + 1] - k[s - 1]) * (k[s + 1] - k[s - 2])),
      6 / ((k[s + 1] - k[s - 1]) * (k[s + 2] - k[s - 1])),
    ];
    values.set([before, -before - after, after, 0]);
    return this.place(interval);
  }

  /** Adds the values to a row of the basis. */
  addTo(row: Float64Array, at: number, scale = 1): void {
    for (let i = 0; i < 4; i++)
      if (this.first + i >= 0 && this.first + i < this.spline.width) row[at + this.first + i] += scale * this.values[i];
  }

  private place(firstFunction: number): this {
    const { knots: k, values } = this;
    const last = k.length - 5;
    this.first = firstFunction - (this.spline.isNatural ? 2 : 1);
    if (!this.spline.isNatural) return this;
    if (firstFunction === 0) {
      const ratio = (k[4] - k[3]) / (k[5] - k[3]);
      values[1] += (1 + ratio) * values[0];
      values[2] -= ratio * values[0];
    }
    if (firstFunction + 3 === last) {
      const ratio = (k[last + 1] - k[last]) / (k[last + 1] - k[last - 1]);
      values[2] += (1 + ratio) * values[3];
      values[1] -= ratio * values[3];
    }
    return this;
  }
}

/**
 * The matrix K with cᵀKc = ∫f″², for a natural spline f with coefficients c. f″ is linear between knots, so an interval
 * of length h adds h·(mean of f″)² + h·(change in f″)² / 12.
 */
export function roughness(spline: Spline): Float64Array {
  const { knots, width } = spline;
  const basis = new SplineRow(spline);
  const rows = new Float64Array(2 * knots.length * width);
  for (let knot = 1; knot + 1 < knots.length; knot++) {
    basis.bendAt(knot);
    for (const [interval, sign] of [
      [knot - 1, 1],
      [knot, -1],
    ]) {
      const length = knots[interval + 1] - knots[interval];
      basis.addTo(rows, 2 * interval * width, Math.sqrt(length / 4));
      basis.addTo(rows, (2 * interval + 1) * width, sign * Math.sqrt(length / 12));
    }
  }
  const penalty = new Float64Array(width * width);
  addGram(penalty, width, rows, 0, 2 * knots.length);
  return mirrored(penalty, width);
}
