import { rowsOf } from "../data/piece.js";
import type { Diagnosis } from "../influence/diagnosis.js";
import type { Fitted } from "../models/fit-model.js";
import type { Dataset } from "../prepare/dataset.js";
import type { FitSummary } from "../results.js";

/** Rows grouped by cluster, from `groupClusters`. */
export class Clusters {
  /** The number of rows used. */
  readonly rows: number;

  /** @internal */
  constructor(/** @internal */ readonly data: Dataset) {
    this.rows = rowsOf(data.pieces);
  }
}

/** A fitted model, from `accumulate`. */
export class FittedModel {
  readonly summary: FitSummary;

  /** @internal */
  constructor(/** @internal */ readonly fitted: Fitted) {
    this.summary = fitted.summary;
  }
}

/** A fitted model with the measures to take of its units, from `diagnose`. */
export class Diagnostics {
  readonly summary: FitSummary;
  /** The coefficients or contrasts that influence is measured on. */
  readonly targets: readonly string[];

  /** @internal */
  constructor(/** @internal */ readonly diagnosis: Diagnosis) {
    this.summary = diagnosis.fitted.summary;
    this.targets = diagnosis.yardstick.metric.names;
  }
}
