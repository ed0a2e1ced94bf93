import type { Fitted } from "../models/fit-model.js";
import type { Fit } from "../models/model.js";
import type { FitOptions } from "../models/options.js";
import { metricOf, type Metric } from "./metric.js";
import type { DiagnoseOptions } from "./options.js";

/** All that it takes to delete any unit from a fit, as plain data. */
export interface DeletionSetup {
  fit: Fit;
  names: string[];
  whitening: Float64Array;
  toCoefficients: Float64Array;
  metric: Metric;
  seed: number;
  rows: number;
  /** What it takes to fit and measure other data in the same way. */
  fitOptions: FitOptions;
  targets: Pick<DiagnoseOptions, "coefficients" | "contrasts">;
}

export function deletionSetupOf(fitted: Fitted, options: DiagnoseOptions): DeletionSetup {
  const { fit, names, whitening, toCoefficients, summary } = fitted;
  const targets = { coefficients: options.coefficients, contrasts: options.contrasts };
  return {
    fit,
    names,
    whitening,
    toCoefficients,
    metric: metricOf(fitted, targets),
    seed: options.seed ?? 1,
    rows: summary.rows,
    fitOptions: fitted.options,
    targets,
  };
}
