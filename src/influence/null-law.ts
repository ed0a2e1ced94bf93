import { independentFormTail, quadraticFormTail } from "../numerics/quadratic-form.js";
import type { Deletion } from "./deletion.js";
import type { Unit } from "./units.js";

/**
 * A unit within `deviations` standard deviations of its mean has a p-value above `level`, since a weighted sum of χ²
 * terms has a longer upper tail than a normal law there. A screened run passes over such units.
 */
export const SCREENS = { wide: { deviations: 1.5, level: 0.05 }, narrow: { deviations: 2.4, level: 0.008 } } as const;
export type Screen = keyof typeof SCREENS;
export const SCREEN_LEVEL = SCREENS.wide.level;

/** The distance from which a screen keeps a unit, given the sum and the sum of squares of the weights of its χ² terms. */
export const boundOf = (screen: Screen, sum: number, squares: number, responses: number): number =>
  responses * sum + SCREENS[screen].deviations * Math.sqrt(2 * responses * squares);

/** The distribution of a unit's distance if the model is true. */
export interface NullLaw {
  /** Its mean and variance, once the deletion is weighed; and the distance, if the law is that of another than Cook's. */
  moments(deletion: Deletion, unit: Unit): [mean: number, variance: number, distance?: number];
  /** The upper tail. */
  tail(deletion: Deletion, unit: Unit): number;
  /** Whether the Gaussian moments are a safe guide to which units cannot be flagged. */
  isScreenable: boolean;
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
    isScreenable: df > 1000,
    tail(deletion) {
      const distance = deletion.distance / bias;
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
