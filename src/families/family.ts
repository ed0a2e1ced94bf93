import type { Random } from "../numerics/random.js";

export const LINKS = ["identity", "log", "inverse", "sqrt", "logit", "probit", "cloglog", "cauchit"] as const;
export type LinkName = (typeof LINKS)[number];

/** The checks on the response, for a family that does not accept every real number. */
export interface ResponseRules {
  /** `isPair` is true for either column of cbind(successes, failures). */
  isInRange(value: number, isPair: boolean): boolean;
  /** What to tell a user whose response is out of range. */
  remedy: string;
  /** Whether GEE, which needs no likelihood, takes a response that is not a whole number. */
  geeTakesFractions: boolean;
  /** A row's log-likelihood when its mean equals its response, less any part that depends on the dispersion. */
  saturated(y: number, failures: number, isPair: boolean): number;
  /** The same for a rate or proportion whose weight is its exposure or trials. */
  saturatedRate?(y: number, failures: number, weight: number): number;
}

/** The sums over a fitted GLM's rows from which its log-likelihood is computed. */
export interface FitTotals {
  rows: number;
  weights: number;
  logWeights: number;
  deviance: number;
  saturated: number;
}

/** One row of a simulation. */
export interface RowToDraw {
  mean: number;
  dispersion: number;
  weight: number;
  trials: number;
  /** Whether the response is cbind(successes, failures), so that a count is wanted and not a share. */
  isPair: boolean;
  /** Set if the data's responses are not counts, though the family's may be. */
  isAmount?: boolean;
}

/** What estimating a family's shape θ needs. Slopes are derivatives in log θ, for a row of weight 1. */
export interface Shape {
  at(theta: number): Family;
  /** The log-likelihood of a perfect fit. */
  saturated(y: number): number;
  saturatedSlope(y: number): number;
  /** The slope of the rest of the log-likelihood, which is minus half the deviance. */
  fitSlope(y: number, mean: number): number;
  /** The slope of -log V(μ). */
  precisionSlope(mean: number): number;
}

/** All that the rest of the code knows of a family of responses. Nothing outside this folder tests a family's name. */
export interface Family {
  /** The links that R allows for the family. The first is the default, and is canonical unless it has a `shape`. */
  links: readonly LinkName[];
  /** The links that a generalised mixed model can use. */
  mixedLinks: readonly LinkName[];
  /** The scale on which the null law of GEE adds a cluster's shared effect, chosen to keep every mean in range. */
  effectScale: "identity" | "log" | "logit";
  /** Whether responses are counts, so that the dispersion is 1 unless the family is quasi. */
  isDiscrete: boolean;
  /** Set if only the mean and variance are modelled: the dispersion is estimated, and a response need not be whole. */
  isQuasi?: boolean;
  /** The family of counts to which this one adds variance. */
  plain?: "binomial" | "poisson";
  shape?: Shape;
  /** Whether a count is out of a number of trials. */
  hasTrials: boolean;
  /**
   * The distribution that p-values assume for a response that is not a count, matched to its mean and variance.
   * "normal" also marks the family as Gaussian: with the identity link it is fitted by least squares.
   */
  amountLaw: "normal" | "gamma";
  response: ResponseRules | null;
  /** The variance function V(μ). It must not be positive where μ is out of range. */
  variance(mean: number): number;
  /** dV/dμ. */
  varianceSlope(mean: number): number;
  /** The deviance of one row of weight 1. */
  deviance(y: number, mean: number): number;
  /** A row's mean at the start of the iterations, as R's `mustart`. */
  startingMean(y: number, weight: number): number;
  /** Brings a simulated response, which is never negative, into the family's range. */
  clamp(y: number): number;
  /** μ² / V(μ), or its order of magnitude. Squared Pearson residuals far below it are rounding: the fit is perfect. */
  residualScale(mean: number): number;
  /** A fitted GLM's log-likelihood as R's `logLik` gives it, with any dispersion estimated from the deviance. */
  logLikelihood?(totals: FitTotals): number;
  /**
   * For a mixed model that estimates the dispersion φ: the part of a row's log-likelihood that the deviance leaves out,
   * as a function of the row's precision w/φ.
   */
  precisionTerms?: {
    value(y: number, precision: number): number;
    /** The derivative in the logarithm of the precision. */
    slope(precision: number): number;
  };
  draw(row: RowToDraw, random: Random): number;
}
