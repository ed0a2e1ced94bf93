import { definePass } from "../../dataset/pass.js";
import { addGram, addScaled } from "../../numerics/dense.js";
import { covarianceOf, type ErrorSpec } from "../covariance/spec.js";
import type { OutcomeSpec } from "../generalised/outcome.js";
import { PearsonRows } from "../generalised/pearson-rows.js";
import type { Working } from "../working.js";

/** Positions in `moments`. r is a Pearson residual. */
export const Moment = {
  Rows: 0,
  Squares: 1,
  Pairs: 2,
  PairProducts: 3,
  /** For ar1, over neighbours: Σd·rr', Σd·ρ^gap and Σd², where d is the derivative of ρ^gap in its parameter. */
  LagProducts: 4,
  LagFitted: 5,
  LagSlopes: 6,
  /** Each cluster's mean of rr' over its pairs, times its rows. */
  RowProducts: 7,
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
        moments: new Float64Array(8),
        byTimes: new Float64Array(errors.kind === "unstructured" ? 2 * errors.matrix.length : 0),
        isInRange: true,
      }),
      add(state, batch) {
        const working = rows.working(batch);
        const { moments } = state;
        state.isInRange &&= Number.isFinite(rows.deviance);
        for (let c = 0; c < batch.clusters; c++) {
          const [from, to] = [batch.starts[c], batch.starts[c + 1]];
          for (let row = from, residuals = 0; row < to; row++) {
            const residual = working.matrix[row * width + width - 1];
            moments[Moment.Squares] += residual * residual;
            moments[Moment.PairProducts] += residual * residuals;
            if (row > from) moments[Moment.RowProducts] += (2 * residual * residuals) / (to - from - 1);
            moments[Moment.Pairs] += row - from;
            residuals += residual;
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
