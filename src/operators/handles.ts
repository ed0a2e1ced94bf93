import type { Dataset } from "../dataset/dataset.js";
import { rowsOf } from "../execution/piece.js";
import type { Fitted } from "../models/fit-model.js";
import type { FitSummary } from "../results.js";
import type { Diagnosis } from "../scoring/diagnosis.js";
import type { Segment } from "./segments.js";

abstract class Handle {
  /** The value of the `by` column, in a check by segment. */
  readonly segment?: string;

  /** @internal */
  constructor(/** @internal */ readonly inSegment: Segment | undefined) {
    this.segment = inSegment?.name;
  }
}

/** Rows grouped by cluster, from `groupClusters`. */
export class Clusters extends Handle {
  /** The number of rows used. */
  readonly rows: number;

  /** @internal */
  constructor(
    /** @internal */ readonly data: Dataset,
    inSegment?: Segment,
  ) {
    super(inSegment);
    this.rows = rowsOf(data.pieces);
  }
}

/** A fitted model, from `accumulate`. */
export class FittedModel extends Handle {
  readonly summary: FitSummary;

  /** @internal */
  constructor(
    /** @internal */ readonly fitted: Fitted,
    inSegment?: Segment,
  ) {
    super(inSegment);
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
    inSegment?: Segment,
  ) {
    super(inSegment);
    this.summary = diagnosis.fitted.summary;
    this.targets = diagnosis.setup.metric.names;
  }
}
