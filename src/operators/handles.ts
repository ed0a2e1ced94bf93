import { rowsOf } from "../data/piece.js";
import type { Diagnosis } from "../influence/diagnosis.js";
import type { Fitted } from "../models/fit-model.js";
import type { Dataset } from "../prepare/dataset.js";
import type { FitSummary } from "../results.js";
import type { Segment } from "./segments.js";

abstract class Handle {
  /** The value of the `by` column, in a check by segment. */
  readonly segment?: string;

  /** @internal */
  constructor(/** @internal */ readonly among: Segment | undefined) {
    this.segment = among?.name;
  }
}

/** Rows grouped by cluster, from `groupClusters`. */
export class Clusters extends Handle {
  /** The number of rows used. */
  readonly rows: number;

  /** @internal */
  constructor(
    /** @internal */ readonly data: Dataset,
    among?: Segment,
  ) {
    super(among);
    this.rows = rowsOf(data.pieces);
  }
}

/** A fitted model, from `accumulate`. */
export class FittedModel extends Handle {
  readonly summary: FitSummary;

  /** @internal */
  constructor(
    /** @internal */ readonly fitted: Fitted,
    among?: Segment,
  ) {
    super(among);
    this.summary = fitted.summary;
  }
}

/** A fitted model with the measures to take of its units, from `diagnose`. */
export class Diagnostics extends Handle {
  readonly summary: FitSummary;
  /** The coefficients or contrasts that influence is measured on. */
  readonly targets: readonly string[];

  /** @internal */
  constructor(
    /** @internal */ readonly diagnosis: Diagnosis,
    among?: Segment,
  ) {
    super(among);
    this.summary = diagnosis.fitted.summary;
    this.targets = diagnosis.yardstick.metric.names;
  }
}
