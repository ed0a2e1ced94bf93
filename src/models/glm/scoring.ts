import { fold, type Rowset } from "../../dataset/dataset.js";
import { definePass } from "../../dataset/pass.js";
import { familyOf } from "../../families/registry.js";
import { factored, solveFactored } from "../../numerics/cholesky.js";
import { addGram, addScaled, dot, leading, mirrored } from "../../numerics/dense.js";
import type { OutcomeSpec } from "../generalised/outcome.js";
import { addSpread, emptySpread } from "../generalised/overdispersion.js";
import { PearsonRows } from "../generalised/pearson-rows.js";

export interface Sums {
  /** The cross-products of the Pearson rows: the information, the score and Pearson's χ². */
  gram: Float64Array;
  deviance: number;
  spread: Float64Array;
}

export const scoringPass = definePass<{ spec: OutcomeSpec; coefficients: Float64Array; isStart: boolean }, Sums>(
  "scoring",
  ({ spec, coefficients, isStart }) => {
    const rows = new PearsonRows(spec, coefficients, isStart);
    const width = coefficients.length + 1;
    const block = new Float64Array(width * width);
    return {
      empty: () => ({ gram: block.slice(), deviance: 0, spread: emptySpread() }),
      add(state, batch) {
        addGram(block.fill(0), width, rows.working(batch).matrix, 0, batch.rows);
        addScaled(state.gram, block);
        state.deviance += rows.deviance;
        const { family, means, outcomes } = rows;
        // A 0/1 response cannot be overdispersed.
        const canSpread = spec.isCount && (!family.law.hasTrials || spec.isRate || batch.responses.length > 1);
        for (let row = 0; canSpread && row < batch.rows; row++) {
          family.variance = family.law.variance((family.mean = means[row]));
          addSpread(state.spread, family, outcomes.y[row], outcomes.trials[row]);
        }
      },
    };
  },
  (a, b) => ({
    gram: addScaled(a.gram, b.gram),
    deviance: a.deviance + b.deviance,
    spread: addScaled(a.spread, b.spread),
  }),
);

export interface Step {
  /** Not yet divided by the dispersion. */
  information: Float64Array;
  /** Null if the information is singular. */
  step: Float64Array | null;
  /** The step's squared length in standard errors, at a dispersion of 1. */
  length: number;
  pearson: number;
}

export function stepOf(gram: Float64Array, p: number): Step {
  const information = mirrored(leading(gram, p + 1, p), p);
  const factor = factored(information, p);
  const step = factor && solveFactored(factor, p, gram.slice(p * (p + 1), -1));
  return { information, step, length: step ? dot(step, 0, gram, p * (p + 1), p) : NaN, pearson: gram[gram.length - 1] };
}

export interface Scoring extends Omit<Step, "step"> {
  estimate: Float64Array;
  deviance: number;
  spread: Float64Array;
  converged: boolean;
  /** If the estimates run off to infinity, the way that they go. */
  escape?: Float64Array;
}

/** What Fisher scoring needs besides the data. `metric` is XᵀX over the rows, which measures a step in η. */
export interface ScoringProblem {
  spec: OutcomeSpec;
  rows: number;
  metric: Float64Array;
  /** The mean weight, if that is under 1: small weights must not pass for a lack of information. */
  lightness: number;
}

const squaredLength = (metric: Float64Array, step: Float64Array): number =>
  step.reduce((sum, value, i) => sum + value * dot(metric, i * step.length, step, 0, step.length), 0);

/**
 * Fisher scoring with step halving, from the first of `starts` at which every mean is in range; null if there is
 * none. It stops when a step is under `tolerance` standard errors.
 */
export async function fisherScoring(
  data: Rowset,
  { spec, rows, metric, lightness }: ScoringProblem,
  starts: Float64Array[],
  tolerance = 1e-7,
): Promise<Scoring | null> {
  const sumsAt = (coefficients: Float64Array): Promise<Sums> =>
    fold(data, scoringPass, { spec, coefficients, isStart: false });
  let estimate = starts[0];
  let sums: Sums | undefined;
  for (const start of starts) if (!Number.isFinite(sums?.deviance)) sums = await sumsAt((estimate = start));
  if (!sums || !Number.isFinite(sums.deviance)) return null;
  const isUnbounded = familyOf(spec).isDiscrete && spec.link !== "identity" && spec.link !== "sqrt";
  for (let iteration = 0; ; iteration++) {
    const { step, ...here } = stepOf(sums.gram, estimate.length);
    const result = { ...here, estimate, deviance: sums.deviance, spread: sums.spread, converged: false };
    if (!step || iteration === 200) return result;
    const length = here.length / (spec.isCount ? lightness : here.pearson / rows);
    // Under separation a step still moves some η by a good part of 1, while the information on it vanishes. So no
    // tolerance, however loose, stops the search while η moves.
    const movement = squaredLength(metric, step);
    const isMoving = isUnbounded && movement > 1e-3;
    if (isMoving && length < 1e-6 && length < 1e-8 * movement) return { ...result, escape: step };
    if (!isMoving && !(length > tolerance ** 2))
      return { ...result, estimate: addScaled(estimate.slice(), step), converged: true };
    const highest = sums.deviance + 1e-11 * Math.abs(sums.deviance);
    // Under a log link a step can overshoot by hundreds and still gain, and the way back is then 1 a step.
    let share = spec.link === "log" ? Math.min(1, 3 * Math.sqrt(rows / movement)) : 1;
    while (!((sums = await sumsAt(addScaled(estimate.slice(), step, share))).deviance <= highest))
      if ((share /= 2) < 1e-12) return { ...result, converged: length < 1e-8 };
    // Where the expected information is half the observed, full steps swing to and fro. The secant finds the bottom.
    const turn = dot(step, 0, sums.gram, step.length * (step.length + 1), step.length) / here.length;
    if (turn < -0.5) {
      const nearer = await sumsAt(addScaled(estimate.slice(), step, share / (1 - turn)));
      if (nearer.deviance <= highest) [sums, share] = [nearer, share / (1 - turn)];
    }
    estimate = addScaled(estimate.slice(), step, share);
  }
}
