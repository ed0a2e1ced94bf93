import type { Random } from "../numerics/random.js";

export const LINKS = ["identity", "log", "inverse", "sqrt", "logit", "probit", "cloglog", "cauchit"] as const;
export type LinkName = (typeof LINKS)[number];

/** Which responses a family can have, for a family that cannot have them all. */
export interface ResponseRules {
  /** `isPair` is true for either column of cbind(successes, failures). */
  isInRange(value: number, isPair: boolean): boolean;
  /** What to tell a user whose response is out of range. */
  remedy: string;
  /** Whether GEE, which needs no likelihood, takes a response that is not a whole number. */
  geeTakesFractions: boolean;
  /** A row's log-likelihood under a perfect fit, less any part that depends on the dispersion. */
  saturated(y: number, failures: number, isPair: boolean): number;
  /** The same for a rate or proportion whose weight is its exposure or trials. */
  saturatedRate?(y: number, failures: number, weight: number): number;
}

/** The sums over a fitted GLM's rows that its log-likelihood follows from. */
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
}

/** All that the rest of the code knows of a family of responses. Nothing outside this folder tests a family's name. */
export interface Family {
  /** R's links. The first is the default, and is the canonical one. */
  links: readonly LinkName[];
  /** The links that a generalised mixed model can use. */
  mixedLinks: readonly LinkName[];
  /** The scale on which an effect that a cluster's rows share leaves every mean in range. */
  effectScale: "identity" | "log" | "logit";
  /** Whether responses are counts, so that the dispersion is 1. */
  isDiscrete: boolean;
  /** Whether a count is out of a number of trials. */
  hasTrials: boolean;
  /** The law that stands for a response that is not a count. */
  amountLaw: "normal" | "gamma";
  response: ResponseRules | null;
  /** V(μ), which is not positive where μ is out of range; and dV/dμ. */
  variance(mean: number): number;
  varianceSlope(mean: number): number;
  deviance(y: number, mean: number): number;
  /** The mean that a fit first gives a row, as in R. */
  startingMean(y: number, weight: number): number;
  /** The nearest value that a response can have. */
  clamp(y: number): number;
  /** The size of a squared Pearson residual as large as the mean itself. Far below it, residuals are rounding. */
  residualScale(mean: number): number;
  /** As R has it, with any dispersion taken from the deviance. */
  logLikelihood(totals: FitTotals): number;
  /** For a mixed model that estimates the dispersion φ: the terms of a row's log-likelihood in its precision w/φ. */
  precisionTerms?: {
    value(y: number, precision: number): number;
    /** The derivative in the logarithm of the precision. */
    slope(precision: number): number;
  };
  draw(row: RowToDraw, random: Random): number;
}
