import { withoutRows, type Dataset, type Rowset } from "../dataset/dataset.js";
import type { ClusterBatch } from "../dataset/loaded-piece.js";
import type { ClusteredRows } from "../numerics/simd/clusters.js";
import type { FitSummary } from "../results.js";
import type { Design } from "../terms/design.js";
import type { Draws } from "./draws.js";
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
  /** The name of the model that made it, and that alone reads `state`. */
  model: string;
  state: State;
  /** p values, or that many for each of `responses`. */
  estimate: Float64Array;
  responses?: Responses;
  /** The rows, less the coefficients that are estimated freely. */
  residualDf: number;
  /** The total information F, p×p. */
  information: Float64Array;
  /** The observed information, where the sandwich is to use that instead. */
  bread?: Float64Array;
  /** The optimiser's variance parameters, for a later fit to start from. */
  parameters?: Float64Array;
  /** What the model has to say in the summary. */
  report: Omit<
    FitSummary,
    "formula" | "rows" | "rowsDropped" | "clusters" | "clusterColumn" | "coefficients" | "standardErrors" | "aliased"
  >;
}

/**
 * What a unit adds to the rest of the data: `rows` rows of [A u] from `at`, where its information is S = AᵀA and
 * its score f = Aᵀu, in coordinates in which F is the identity.
 */
export interface Contribution {
  matrix: Float64Array;
  at: number;
  rows: number;
}

/** Gives the contributions of one cluster at a time. Each is good until the next call. Rows count from the cluster's first. */
export interface Scorer {
  load(batch: ClusterBatch): void;
  /** Straight after `load`: what `whole` would give for each cluster, if they can be had at once. */
  wholes?(): ClusteredRows | undefined;
  focus(cluster: number): void;
  whole(): Contribution;
  /** Some ascending rows, given the rest of the cluster. */
  part(rows: Int32Array, count: number): Contribution;
  /** A row's diagonal entry of V⁻¹, where the model has one. */
  precision?(row: number): number;
  /** How much a row deserves a look, where its part in the score does not say. */
  suspicion?(row: number): number;
  /** A row's response and the model's predictions of it. */
  explain(row: number, response: number): { observed: number; expected: number; expectedGivenCluster?: number };
}

/** Some rows of the one cluster in a batch; all of them if `rows` is null. */
export interface Removal {
  batch: ClusterBatch;
  rows: Int32Array | null;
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
  /** Makes what gives each unit's score and information. `whitening` is L⁻¹, where F = LLᵀ. */
  scorer(fit: Fit<State>, design: Design, whitening: Float64Array): UnitScorer;
  /** The estimate without some rows, variance parameters refitted; null if that fit fails. */
  refit(fit: Fit<State>, data: Rowset, removal: Removal): Promise<Float64Array | null>;
  /** New responses for a batch of one cluster, if the model says how they come about. */
  simulate?(fit: Fit<State>, batch: ClusterBatch, draws: Draws): Float64Array[];
}

/** Some of a unit's rows, each standing for `copies` of itself, with their covariates in the statistic's k coordinates. */
export interface ProjectedRows {
  k: number;
  count: number;
  /** Counted from the cluster's first row. */
  rows: Int32Array;
  copies: Float64Array;
  projected: Float64Array;
}
