import { hermiteGrid } from "../../numerics/hermite.js";
import type { Frailty } from "../generalised/marginal-law.js";
import { conditionalLogit, expit } from "../generalised/marginal-law.js";
import type { OutcomeSpec } from "../generalised/outcome.js";
import { Moment } from "./sums.js";

/** The deviation on the logit scale that gives probabilities about `mean` the variance share·(mean(1 - mean))². */
function logitDeviation(mean: number, share: number): number {
  const { points, weights } = hermiteGrid(41, 1);
  let [low, high] = [0, 8];
  for (let i = 0; i < 40; i++) {
    const deviation = (low + high) / 2;
    const centre = conditionalLogit(mean, deviation);
    const variance = weights.reduce(
      (sum, weight, k) => sum + weight * (expit(centre + deviation * points[k]) - mean) ** 2,
      0,
    );
    if (variance < share * (mean * (1 - mean)) ** 2) low = deviation;
    else high = deviation;
  }
  return low;
}

/** The null model of a GEE fit, matched to the covariance and the variance of its Pearson residuals. */
export function frailtyOf({ family }: OutcomeSpec, moments: Float64Array): Frailty {
  const [rows, squares, shifts, nominal] = [
    moments[Moment.Rows],
    moments[Moment.Squares],
    moments[Moment.Shifts],
    moments[Moment.Nominal],
  ];
  const shared = Math.max(0, moments[Moment.PairProducts] / moments[Moment.PairShifts] || 0);
  const deviation =
    family === "gaussian"
      ? Math.sqrt(shared)
      : family === "binomial"
        ? logitDeviation(moments[Moment.Rarity] / rows, shared)
        : Math.sqrt(Math.log1p(shared));
  const excess = Math.max(nominal > 0 ? 0 : 0.02 * squares, squares - nominal - shared * shifts);
  // A shared factor also raises the mean of μ², by this much.
  const growth = family === "gaussian" ? 1 : 1 + shared;
  return {
    deviation,
    linear: excess / rows / (family === "gamma" ? growth : 1),
    quadratic: nominal > 0 ? excess / shifts / growth : 0,
  };
}
