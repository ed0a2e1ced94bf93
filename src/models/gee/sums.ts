import { definePass } from "../../execution/pass.js";
import { addGram, addScaled } from "../../numerics/dense.js";
import { covarianceOf, type ErrorSpec } from "../covariance/spec.js";
import type { OutcomeSpec } from "../generalised/outcome.js";
import { PearsonRows } from "../generalised/pearson-rows.js";
import type { Working } from "../working.js";

/** Positions in `moments`. r is a Pearson residual; t is how much r moves with a shared effect on the link's scale. */
export const Moment = {
  Rows: 0,
  Squares: 1,
  Pairs: 2,
  PairProducts: 3,
  /** Σt² over rows, and Σtt' over pairs. */
  Shifts: 4,
  PairShifts: 5,
  /** The variance of r that the family alone gives. */
  Nominal: 6,
  /** Σ min(μ, 1 - μ), for a binomial response. */
  Rarity: 7,
  /** For ar1, over neighbours: Σd·rr', Σd·ρ^gap and Σd², where d is the derivative of ρ^gap in its parameter. */
  LagProducts: 8,
  LagFitted: 9,
  LagSlopes: 10,
} as const;

export interface GeeSums {
  /** The cross-products of the Pearson rows under the working correlation. */
  gram: Float64Array;
  moments: Float64Array;
  /** For unstructured errors: Σrr' for each two times, then the number of such pairs. */
  byTimes: Float64Array;
  isInRange: boolean;
}

export interface GeeInput {
  spec: OutcomeSpec;
  coefficients: Float64Array;
  errors: ErrorSpec;
  /** The parameter of ar1 is the correlation at this gap. */
  gap: number;
}

function addLags(
  { errors, gap: unit }: GeeInput,
  { matrix, width, time }: Working,
  from: number,
  to: number,
  state: GeeSums,
): void {
  if (!time) return;
  const residual = (row: number): number => matrix[row * width + width - 1];
  if (errors.kind === "ar1") {
    const rho = (errors.isNegative ? -1 : 1) * Math.exp(-errors.rate * unit);
    for (let row = from + 1; row < to; row++) {
      const gap = (time[row] - time[row - 1]) / unit;
      const slope = gap * rho ** (gap - 1);
      state.moments[Moment.LagProducts] += slope * residual(row) * residual(row - 1);
      state.moments[Moment.LagFitted] += slope * rho ** gap;
      state.moments[Moment.LagSlopes] += slope * slope;
    }
  } else if (errors.kind === "unstructured") {
    const size = errors.times.length;
    for (let i = from; i < to; i++)
      for (let j = from, row = errors.times.indexOf(time[i]) * size, column = 0; j < i; j++) {
        column = errors.times.indexOf(time[j], column);
        state.byTimes[row + column] += residual(i) * residual(j);
        state.byTimes[size * size + row + column]++;
      }
  }
}

export const geePass = definePass<GeeInput, GeeSums>(
  "gee",
  (input) => {
    const { spec, coefficients, errors } = input;
    const rows = new PearsonRows(spec, coefficients);
    const covariance = covarianceOf({ widths: [], isFlat: false, lambda: new Float64Array(0), errors });
    const width = coefficients.length + 1;
    const block = new Float64Array(width * width);
    return {
      empty: () => ({
        gram: block.slice(),
        moments: new Float64Array(11),
        byTimes: new Float64Array(errors.kind === "unstructured" ? 2 * errors.matrix.length : 0),
        isInRange: true,
      }),
      add(state, batch) {
        const working = rows.working(batch);
        const { moments } = state;
        const { weights, trials } = rows.outcomes;
        state.isInRange &&= Number.isFinite(rows.deviance);
        for (let c = 0; c < batch.clusters; c++) {
          const [from, to] = [batch.starts[c], batch.starts[c + 1]];
          for (let row = from, residuals = 0, shifts = 0; row < to; row++) {
            const residual = working.matrix[row * width + width - 1];
            const mean = rows.means[row];
            const shift = Math.sqrt(
              weights[row] * (spec.family === "poisson" ? mean : spec.family === "binomial" ? mean * (1 - mean) : 1),
            );
            moments[Moment.Squares] += residual * residual;
            moments[Moment.PairProducts] += residual * residuals;
            moments[Moment.Shifts] += shift * shift;
            moments[Moment.PairShifts] += shift * shifts;
            moments[Moment.Pairs] += row - from;
            moments[Moment.Rarity] += Math.min(mean, 1 - mean);
            if (spec.isCount) moments[Moment.Nominal] += weights[row] / trials[row];
            residuals += residual;
            shifts += shift;
          }
          addLags(input, working, from, to, state);
          covariance.bind(working, from, to);
          covariance.whiten(working.matrix, from * width, width);
        }
        moments[Moment.Rows] += batch.rows;
        addGram(block.fill(0), width, working.matrix, 0, batch.rows);
        addScaled(state.gram, block);
      },
    };
  },
  (a, b) => ({
    gram: addScaled(a.gram, b.gram),
    moments: addScaled(a.moments, b.moments),
    byTimes: addScaled(a.byTimes, b.byTimes),
    isInRange: a.isInRange && b.isInRange,
  }),
);
