import type { Design } from "../design/design.js";
import type { ClusterBatch } from "../design/partition.js";
import type { NullLaw } from "../influence/null-law.js";
import type { FitOptions } from "../options.js";
import type { Dataset } from "../prepare/dataset.js";
import type { FitSummary } from "../results.js";
import type { LeastSquares } from "./least-squares.js";

/** A fitted model, as plain data. Coefficients are in the design's basis. */
export interface Fit<State = unknown> {
  /** The name of the model that made it, and that alone reads `state`. */
  model: string;
  state: State;
  estimate: Float64Array;
  /** The total information F, p×p. */
  information: Float64Array;
  /** What the model has to say in the summary. */
  report: Pick<
    FitSummary,
    "model" | "converged" | "warnings" | "dispersion" | "randomEffects" | "correlation" | "logLikelihood"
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
  focus(cluster: number): void;
  whole(): Contribution;
  /** Some ascending rows, given the rest of the cluster. */
  part(rows: Int32Array, count: number): Contribution;
  /** A row's response and the model's predictions of it. */
  explain(row: number): { observed: number; expected: number; expectedGivenCluster?: number };
}

/** Some rows of the one cluster in a batch; all of them if `rows` is null. */
export interface Removal {
  batch: ClusterBatch;
  rows: Int32Array | null;
}

/** A family of models. It fits by running passes, and knows nothing of where they run. */
export interface Model<State> {
  name: string;
  fit(start: LeastSquares, options: FitOptions): Promise<Fit<State>>;
  /** `whitening` is L⁻¹, where F = LLᵀ. */
  scorer(fit: Fit<State>, design: Design, whitening: Float64Array): Scorer;
  /** The law of the distance on `contrasts`, rows in the design's basis, if the model is true. */
  nullLaw(fit: Fit<State>, design: Design, contrasts: Float64Array | null, scorer: Scorer): NullLaw;
  /** The estimate without some rows, variance parameters refitted; null if that fit fails. */
  refit(
    fit: Fit<State>,
    data: Pick<Dataset, "design" | "pieces" | "runtime">,
    removal: Removal,
  ): Promise<Float64Array | null>;
}
