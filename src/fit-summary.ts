// The parts of the results that describe a fitted model.

/** Numbers by coefficient name. */
export type ByCoefficient = Record<string, number>;

/** The fitted s(t) or bs(t), with the intercept, on the scale of the link. */
export interface FittedCurve {
  /** The term, as the formula writes it. */
  term: string;
  /** What the curve is a function of. */
  variable: string;
  /** With the two ends of the data. */
  knots: number[];
  /** The curve at its knots and on an even grid. */
  points: { time: number; value: number; standardError: number }[];
}

export interface Estimates {
  /** The estimates. */
  coefficients: ByCoefficient;
  /** Their standard errors. */
  standardErrors: ByCoefficient;
}

/** The estimated covariance of the random effects of one grouping. */
export interface RandomEffectEstimate {
  /** The grouping, as the formula writes it. */
  group: string;
  /** The names of the effects, which order the rows and columns of `covariance`. */
  terms: string[];
  /** On the scale of the linear predictor. */
  covariance: number[][];
}

/** The estimated correlation of the errors in a cluster. */
export interface CorrelationEstimate {
  /** The `--correlation` that was fitted. */
  structure: "exchangeable" | "ar1" | "unstructured";
  /** The correlation of two rows; for `ar1`, of two rows one unit of time apart. */
  rho?: number;
  /** For `ar1`, the geometric mean of the gaps between neighbouring rows. */
  typicalGap?: number;
  /** For `ar1`, the correlation of two rows that far apart. */
  rhoAtTypicalGap?: number;
  /** For `unstructured`, the distinct times, which order the rows and columns of `covariance`. */
  times?: number[];
  /** If the times are words, those words; `times` then counts them from 0. */
  timeNames?: string[];
  /** For `unstructured`, the covariance of the errors at those times. */
  covariance?: number[][];
}

/** A fitted model. */
export interface FitSummary {
  /** The formula that was fitted. Empty in an audit without a model, as are the model's other fields. */
  formula: string;
  /** The model in words, such as `linear mixed model (REML)`. */
  model: string;
  /** The number of rows used. */
  rows: number;
  /** The number of rows left out, by reason. Reasons that no row had are absent. */
  rowsDropped: Record<string, number>;
  /** The number of clusters used. */
  clusters: number;
  /** The column that holds the cluster key, or null when each row is its own cluster. */
  clusterColumn: string | null;
  /** False if the fit stopped short of its optimum. A warning then says more. */
  converged: boolean;
  /** Doubts about the data or the fit, in plain words. */
  warnings: string[];
  /** The estimates, named as R names them. */
  coefficients: ByCoefficient;
  /** Their standard errors, if the model is true. */
  standardErrors: ByCoefficient;
  /** Columns left out because they repeat what earlier columns say. */
  aliased: string[];
  /** The residual variance, or the dispersion of a generalised model. */
  dispersion: number;
  /** The shape of a negative binomial response, whose variance is μ + μ²/theta. */
  theta?: number;
  /** With several responses, their names. */
  responses?: string[];
  /** The covariance of their errors, whose mean variance is `dispersion`. */
  responseCovariance?: number[][];
  /** In a mixed model, one entry for each grouping. */
  randomEffects?: RandomEffectEstimate[];
  /** With `--correlation`, its estimate. */
  correlation?: CorrelationEstimate;
  /** The log-likelihood, restricted under REML. */
  logLikelihood?: number;
  /** The penalty of s(t). */
  lambda?: number;
  /** With s(t), the trace of the hat matrix. */
  effectiveDf?: number;
  /** With s(t) or bs(t), the fitted curve. */
  curve?: FittedCurve;
  /** Instead of `curve`, one for each of `responses`. */
  curves?: FittedCurve[];
  /** The loss that a robust fit minimises. */
  objective?: number;
  /** The deviance of a generalised linear model. */
  deviance?: number;
  /** Pearson's test, for a binomial or Poisson generalised linear model. */
  goodnessOfFit?: { statistic: number; df: number; pValue: number };
}
