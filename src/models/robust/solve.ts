import { fold, type Rowset } from "../../dataset/dataset.js";
import { definePass } from "../../dataset/pass.js";
import { addGram, addScaled, dot } from "../../numerics/dense.js";
import { stepOf } from "../glm/scoring.js";
import { ResidualRows } from "../working.js";
import { HUBER, NORMAL_MEDIAN, psi, rho, stepWeight, type Loss, type LossName } from "./loss.js";
import {
  addMagnitude,
  magnitudeAt,
  medianMagnitude,
  mergeMagnitudes,
  noMagnitudes,
  type Magnitudes,
} from "./magnitudes.js";

export interface RobustSums {
  /** Of the weighted rows: its last row is Σxψ(r). */
  gram: Float64Array;
  objective: number;
  /** Σψ², and the rows within Huber's corner. */
  squares: number;
  inside: number;
  magnitudes: Magnitudes;
}

/** With `isBread`, only the rows within the corner have weight. */
export const robustPass = definePass<
  { loss: Loss; coefficients: Float64Array; median: number; window: number; isBread?: boolean },
  RobustSums
>(
  "robust",
  ({ loss, coefficients, median, window, isBread }) => {
    const p = coefficients.length;
    const residuals = new ResidualRows(coefficients, p, 0);
    const block = new Float64Array((p + 1) ** 2);
    return {
      empty: () => ({
        gram: block.slice(),
        objective: 0,
        squares: 0,
        inside: 0,
        magnitudes: noMagnitudes(median, window),
      }),
      add(state, batch) {
        const { matrix, width } = residuals.of(batch);
        for (let at = 0; at < batch.rows * width; at += width) {
          const residual = matrix[at + p];
          const [clipped, isInside] = [psi(loss, residual), Math.abs(residual) <= loss.corner];
          const root = isBread ? Number(isInside) : Math.sqrt(stepWeight(loss, residual));
          if (root !== 1) for (let j = 0; j < p; j++) matrix[at + j] *= root;
          matrix[at + p] = root > 0 ? clipped / root : 0;
          state.objective += rho(loss, residual);
          state.squares += clipped * clipped;
          state.inside += Number(isInside);
          addMagnitude(state.magnitudes, Math.abs(residual));
        }
        addGram(block.fill(0), width, matrix, 0, batch.rows);
        addScaled(state.gram, block);
      },
    };
  },
  (a, b) => ({
    gram: addScaled(a.gram, b.gram),
    objective: a.objective + b.objective,
    squares: a.squares + b.squares,
    inside: a.inside + b.inside,
    magnitudes: mergeMagnitudes(a.magnitudes, b.magnitudes),
  }),
);

const SHARES = [1, 0.7, 0.45, 0.3, 0.2, 0.12, 0.06, 0.02, 4e-3, 5e-4, 1e-5];

/** How fast the loss still falls at each share of a step. */
export const descentPass = definePass<{ loss: Loss; coefficients: Float64Array; step: Float64Array }, Float64Array>(
  "descent",
  ({ loss, coefficients, step }) => {
    const p = coefficients.length;
    const residuals = new ResidualRows(coefficients, p, 0);
    return {
      empty: () => new Float64Array(SHARES.length),
      add(slopes, batch) {
        const { matrix, width } = residuals.of(batch);
        for (let at = 0; at < batch.rows * width; at += width) {
          const move = dot(matrix, at, step, 0, p);
          for (let i = 0; i < SHARES.length; i++) slopes[i] += move * psi(loss, matrix[at + p] - SHARES[i] * move);
        }
      },
    };
  },
  (a, b) => addScaled(a, b),
);

export interface RobustSolution extends RobustSums {
  estimate: Float64Array;
  loss: Loss;
  /** The median of |r|, over 0.6745. */
  scale: number;
  converged: boolean;
  /** The fit passes through half the rows or more, so the scale is rounding error. */
  isPerfect: boolean;
}

/** Reweighted least squares, θ ← (ΣwZZᵀ)⁻¹ΣwZy. Each pass also finds the median for the next. */
async function solveHuber(
  data: Rowset,
  start: Float64Array,
  rows: number,
  firstScale: number,
  unit: number,
): Promise<RobustSolution> {
  let [estimate, scale] = [start, firstScale];
  for (let iteration = 0; ; iteration++) {
    const loss: Loss = { name: "huber", corner: HUBER * scale };
    const sums = await fold(data, robustPass, {
      loss,
      coefficients: estimate,
      median: scale * NORMAL_MEDIAN,
      window: rows < 50_000 ? Infinity : 0.025,
    });
    const { step, length } = stepOf(sums.gram, start.length);
    const { median, isExact } = medianMagnitude(sums.magnitudes);
    const converged =
      isExact && length < 1e-14 * scale * scale && Math.abs(median / NORMAL_MEDIAN - scale) < 1e-8 * scale;
    const isPerfect = !(median > 1e-14 * unit);
    if (converged || !step || iteration === 500 || isPerfect)
      return { ...sums, estimate, loss, scale: median / NORMAL_MEDIAN, converged, isPerfect };
    [estimate, scale] = [addScaled(estimate.slice(), step), median / NORMAL_MEDIAN];
  }
}

/** Newton's method on the rounded |r|, with a corner that shrinks tenfold whenever the minimum is near. */
async function solveLad(
  data: Rowset,
  start: Float64Array,
  rows: number,
  firstScale: number,
  unit: number,
): Promise<RobustSolution> {
  const p = start.length;
  let [estimate, scale, corner] = [start, firstScale, firstScale / 4];
  for (let iteration = 0; ; iteration++) {
    const loss: Loss = { name: "lad", corner };
    const sums = await fold(data, robustPass, {
      loss,
      coefficients: estimate,
      median: scale * NORMAL_MEDIAN,
      window: 0,
    });
    scale = Math.max(medianMagnitude(sums.magnitudes).median / NORMAL_MEDIAN, 1e-9 * unit);
    const { step, length } = stepOf(
      sums.gram.map((value, at) => (at % (p + 2) === 0 ? value * (1 + 1e-13) : value)),
      p,
    );
    const isLast = corner <= 1e-7 * scale * Math.max(1, rows / 10_000);
    const converged = isLast && length < 1e-6 * corner;
    if (converged || !step || iteration === 400)
      return { ...sums, estimate, loss, scale, converged, isPerfect: !(scale > 2e-9 * unit) };
    const slopes =
      length < 0.05 * corner ? null : await fold(data, descentPass, { loss, coefficients: estimate, step });
    estimate = addScaled(estimate.slice(), step, slopes ? (SHARES.find((_, i) => slopes[i] >= 0) ?? 1e-7) : 1);
    if (!isLast && length < p * corner) corner /= 10;
  }
}

/** The median size of the responses that are not zero, if that is under `most`. A fill value such as 1e20 cannot pull it. */
async function typicalResponse(data: Rowset, p: number, most: number): Promise<number> {
  const { magnitudes } = await fold(data, robustPass, {
    loss: { name: "huber", corner: most },
    coefficients: new Float64Array(p),
    median: most,
    window: 0,
  });
  const count = magnitudes.bins.reduce((a, b) => a + b);
  if (count === magnitudes.zeros) return most;
  const median = magnitudeAt(magnitudes, (count + magnitudes.zeros - 1) / 2);
  // The histogram ends a little below this, so look again from there.
  return median < 1e-7 * most ? typicalResponse(data, p, median) : Math.min(most, median);
}

export async function solveRobust(
  data: Rowset,
  name: LossName,
  start: Float64Array,
  rows: number,
  scale: number,
): Promise<RobustSolution> {
  // What counts as no scale at all cannot rest on that of least squares alone, which one wild value sets.
  const unit = await typicalResponse(data, start.length, scale);
  return (name === "huber" ? solveHuber : solveLad)(data, start, rows, scale, unit);
}
