import { withoutRows, type Dataset, type Rowset } from "../dataset/dataset.js";
import type { ClusterBatch } from "../dataset/loaded-piece.js";
import type { ClusteredRows } from "../numerics/simd/clusters.js";
import type { FitSummary } from "../results.js";
import type { Design } from "../terms/design.js";
import type { Draws } from "./draws.js";
import type { OutcomeSpec } from "./generalised/outcome.js";
import type { FitOptions } from "./options.js";
import type { Survey } from "./survey.js";

/** How r responses are whitened: a row of residuals e is u·root. All matrices are r×r. */
export interface Responses {
  names: string[];
  root: Float64Array;
  inverseRoot: Float64Array;
  /** The rotation from u to the residuals whitened by the symmetric root of their covariance. */
  toSymmetric: Float64Array;
}

/** A fitted model, as plain data. Coefficients are in the design's basis. */
export interface Fit<State = unknown> {
  /** The name of the model that made the fit, which decides the type of `state`. */
  model: string;
  state: State;
  /** p values, or that many for each of `responses`. */
  estimate: Float64Array;
  responses?: Responses;
  /** How the response is read, in a generalised model. */
  outcome?: OutcomeSpec;
  /** The number of rows, less the number of coefficients that are estimated freely. */
  residualDf: number;
  /** The total information F, p×p. */
  information: Float64Array;
  /** The observed information, if the sandwich covariance is to use it in place of `information`. */
  bread?: Float64Array;
  /** The estimates of the effects that cross the clusters, on the scale of the linear predictor. */
  crossingEffects?: Float64Array;
  /** The optimiser's variance parameters, for a later fit to start from. */
  parameters?: Float64Array;
  /** What the model has to say in the summary. */
  report: Omit<
    FitSummary,
    "formula" | "rows" | "rowsDropped" | "clusters" | "clusterColumn" | "coefficients" | "standardErrors" | "aliased"
  >;
}

/**
 * What a unit adds to the rest of the data, as a matrix [A u] of `rows` rows that starts at `matrix[at]`. The unit's
 * information is S = AᵀA and its score is f = Aᵀu. Coordinates are whitened: the total information F is the identity.
 */
export interface Contribution {
  matrix: Float64Array;
  at: number;
  rows: number;
}

/**
 * Gives the contributions of the units in one cluster at a time: `load` a batch, `focus` on a cluster, then ask for the
 * `whole` or a `part`. A result is valid until the next call. Rows count from the cluster's first.
 */
export interface Scorer {
  load(batch: ClusterBatch): void;
  /**
   * What `whole` would give for every cluster of the batch, if that can be had at once. Call it straight after `load`.
   * A scorer that has `plainScore` gives those too, cluster after cluster.
   */
  wholes?(): (ClusteredRows & { plainScores?: Float64Array }) | undefined;
  focus(cluster: number): void;
  whole(): Contribution;
  /** Writes the cluster's term in the estimating equations, where that is not the score of `whole`. */
  plainScore?(out: Float64Array): void;
  /** Set if `part` takes only one row, and is approximate. */
  readonly hasSingleParts?: boolean;
  /** The contribution of some rows, listed in ascending order, conditional on the rest of the cluster. */
  part(rows: Int32Array, count: number): Contribution;
  /** A row's diagonal entry of V⁻¹, where the model has one. */
  precision?(row: number): number;
  /** Ranks a unit's rows for its record, in a model where their shares of the score would not show the odd ones. */
  suspicion?(row: number): number;
  /** A row's response and the model's predictions of it. */
  explain(row: number, response: number): { observed: number; expected: number; expectedGivenCluster?: number };
}

/** Some rows of the one cluster in a batch; all of them if `rows` is null. */
export interface Removal {
  batch: ClusterBatch;
  rows: Int32Array | null;
}

/** The variance parameters as users read them. */
export type Variances = Pick<FitSummary, "dispersion" | "randomEffects" | "correlation">;

/** A fit without some rows. `variances` is given by the models whose coefficients depend on them, and by linear ones. */
export interface Refit {
  estimate: Float64Array;
  variances?: Variances;
}

/** The data without some rows, for a refit that has no statistics to downdate. */
export function without(data: Rowset, { batch, rows }: Removal): Rowset {
  const numbers = batch.loaded.rowNumbers.subarray(batch.firstRow, batch.firstRow + batch.rows);
  return withoutRows(data, rows ? Float64Array.from(rows, (row) => numbers[row]) : numbers, batch.loaded.piece);
}

/** What only some models can do. */
export type Ability =
  /** Fit from each cluster's cross-products alone, when its errors are independent. */
  | "condensed-rows"
  /** Give each row's precision exactly, which the outlier test needs. */
  | "row-precision"
  /** Take a count that is not a whole number. */
  | "fractions";

/** A kind of model. It fits by running passes, and knows nothing of where they run or of how units are judged. */
export interface Model<State, UnitScorer extends Scorer = Scorer> {
  name: string;
  abilities: Ability[];
  /** Also returns the data, with the basis that the fit settled on, and its counts. */
  fit(data: Dataset, options: FitOptions): Promise<{ data: Dataset; survey: Survey; fit: Fit<State> }>;
  /**
   * Makes what gives each unit's score and information. `whitening` is L⁻¹, where F = LLᵀ.
   * `isUnseen` says that the fit was made without the units.
   */
  scorer(fit: Fit<State>, design: Design, whitening: Float64Array, isUnseen?: boolean): UnitScorer;
  /** The estimate without some rows, variance parameters refitted; null if that fit fails. */
  refit(fit: Fit<State>, data: Rowset, removal: Removal): Promise<Refit | null>;
  /** Draws new responses for a batch of one cluster. A model that gives no distribution for them leaves this out. */
  simulate?(fit: Fit<State>, batch: ClusterBatch, draws: Draws): Float64Array[];
}

/**
 * Some of a unit's rows, as a null law sees them. Row i stands for `copies[i]` rows like it. `projected` holds each
 * row's covariates, mapped to the k coordinates whose squares add up to the unit's test statistic.
 */
export interface ProjectedRows {
  k: number;
  count: number;
  /** Counted from the cluster's first row. */
  rows: Int32Array;
  copies: Float64Array;
  projected: Float64Array;
}
