import { independentFormTail, quadraticFormTail } from "../numerics/quadratic-form.js";
import type { Deletion } from "./deletion.js";
import type { Unit } from "./units.js";

/** A screened run needs exact p-values only up to this. */
export const SCREEN_LEVEL = 0.05;

/** The distribution of a unit's distance if the model is true. */
export interface NullLaw {
  /** Its mean and variance, once the deletion is weighed; and the distance, if the law is that of another than Cook's. */
  moments(deletion: Deletion, unit: Unit): [mean: number, variance: number, distance?: number];
  /** The upper tail. With `screen` it may be NaN instead, where it is sure to be above SCREEN_LEVEL. */
  tail(deletion: Deletion, unit: Unit, screen: boolean): number;
}

export interface Studentisation {
  /** The degrees of freedom of the variance estimate that the distance is scaled by. */
  df: number;
  /** Those of the residual variance alone, which are at least as many. */
  residualDf: number;
  /** The factor by which that estimate is too small. */
  bias: number;
}

/** Σνⱼχ²₁ over a variance estimate that includes those very terms. */
export function studentisedLaw({ df, residualDf, bias }: Studentisation): NullLaw {
  return {
    moments: (deletion) => [deletion.nullMean(), deletion.nullVariance()],
    tail(deletion, _, screen) {
      const distance = deletion.distance / bias;
      // A weighted sum of χ² terms passes its mean by 1.5 standard deviations with a chance of at least 6%.
      if (screen && df > 1000 && distance < deletion.typicalBound(1.5)) return NaN;
      deletion.weigh();
      if (deletion.nullMean() === 0) return 1;
      const { weights, weightCount, responses } = deletion;
      if (deletion.sign < 0) return independentFormTail(weights, weightCount, distance, df, responses);
      const tail = quadraticFormTail(weights, weightCount, distance, df, responses);
      // An approximate df also sets a largest possible distance, so its gain is trusted only to a factor of ten.
      return df < residualDf && tail < 0.1
        ? Math.max(tail, quadraticFormTail(weights, weightCount, distance, residualDf, responses) / 10)
        : tail;
    },
  };
}
