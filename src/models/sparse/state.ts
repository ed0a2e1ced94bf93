import type { OutcomeSpec } from "../generalised/outcome.js";

/** The parameters of η = Xβ + Wγ + Zb, but for the local effects b, which each cluster finds for itself. */
export interface Values {
  spec: OutcomeSpec;
  /** The root Λ of the random effects' covariance, relative to the dispersion. */
  lambda: Float64Array;
  /** β and γ. */
  slopes: Float64Array;
  effects: Float64Array;
  /** In a Laplace fit, the gradient in β of the log-determinant, for a nearby fit to start from. */
  tilt?: Float64Array;
}

/** What it takes to eliminate the shared effects. C is their information once the local effects are eliminated. */
export interface Elimination {
  /** K, a generalised inverse of C, packed. */
  inverse: Float64Array;
  /** G, the regression of X on W: a row of p for each column of W. */
  regression: Float64Array;
}

export interface Problem {
  /** The mean square of each column of X, which says when what is left of it is rounding. */
  sizes: Float64Array;
  /** What Λ is measured in. */
  unit: number;
  restricted: boolean;
}

export interface SparseState extends Elimination {
  values: Values;
  problem: Problem;
  /** The variance parameters at each peak of the likelihood, the highest first. A refit climbs from them all. */
  peaks?: Float64Array[];
  likelihood: { rows: number; restricted: boolean };
  /** How F⁻¹ changes along independent directions of the variance parameters, for one standard error of each. */
  sensitivities: Float64Array[];
}
