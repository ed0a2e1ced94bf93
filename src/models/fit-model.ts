import { withoutRows, type Dataset } from "../dataset/dataset.js";
import { LoadedPiece } from "../dataset/loaded-piece.js";
import { UndueError } from "../errors.js";
import { factored, invertLower } from "../numerics/cholesky.js";
import { dot, product, transposed } from "../numerics/dense.js";
import type { ByCoefficient, Estimates, FitSummary } from "../results.js";
import { centredBasis, keptNames, toOriginal } from "../terms/basis.js";
import { reportedColumns } from "../terms/curve.js";
import { describeCurves } from "./describe-curve.js";
import { learnTerms } from "./learn-terms.js";
import type { FitOptions } from "./options.js";

import type { Fit } from "./model.js";
import { modelFor } from "./registry.js";

/** A fit with its data, and the factor of its information. */
export interface Fitted {
  data: Dataset;
  fit: Fit;
  options: FitOptions;
  /** Of the p columns. */
  names: string[];
  /** The names of the columns that the summary gives and that influence is measured on. The others are nuisance. */
  reported: string[];
  /** The estimates as users see them, p for each response. */
  coefficients: Float64Array;
  /** L⁻¹, where F = LLᵀ. */
  whitening: Float64Array;
  /** From whitened coordinates to the coefficients that users see, p×p. A row's length is a standard error. */
  toCoefficients: Float64Array;
  summary: FitSummary;
}

export function byName(names: string[], values: ArrayLike<number>): ByCoefficient {
  // This is several times slower, but assigning to that one name would set the prototype.
  if (names.includes("__proto__")) return Object.fromEntries(names.map((name, j) => [name, values[j]]));
  const named: ByCoefficient = {};
  for (let j = 0; j < names.length; j++) named[names[j]] = values[j];
  return named;
}

export const only = (names: string[], values: ByCoefficient): ByCoefficient =>
  Object.fromEntries(names.map((name) => [name, values[name]]));

export const rowLengths = (matrix: Float64Array, p: number): Float64Array =>
  Float64Array.from({ length: matrix.length / p }, (_, j) => Math.sqrt(dot(matrix, j * p, matrix, j * p, p)));

/** With several responses, names are `response:name`, as in R. */
export const labelled = ({ responses }: Fit, names: string[]): string[] =>
  responses?.names.flatMap((response) => names.map((name) => `${response}:${name}`)) ?? names;

/** The standard errors of some rows in whitened coordinates, response by response. */
export function standardErrorsOf({ responses, information }: Fit, rows: Float64Array): Float64Array {
  const lengths = rowLengths(rows, Math.sqrt(information.length));
  const r = responses?.names.length ?? 1;
  return responses ? product(rowLengths(transposed(responses.root, r, r), r), lengths, 1) : lengths;
}

const FEW_CLUSTERS = 10;

export async function fitModel(original: Dataset, options: FitOptions): Promise<Fitted> {
  const { plan, cluster, unit, effects } = original.design;
  const clusterColumn = cluster === undefined ? null : plan.groupings[cluster].name;
  const needsSeveral = unit === "cluster" || effects[0]?.grouping === cluster || options.correlation === "exchangeable";
  if (
    clusterColumn !== null &&
    needsSeveral &&
    original.pieces.length === 1 &&
    new LoadedPiece(original.design, original.pieces[0], original.runtime.store).clusters === 1
  )
    throw new UndueError(
      "ONE_CLUSTER",
      `all rows are in one cluster of ${clusterColumn}, so there is none to compare it with. Check that column, or check rows without it.`,
    );

  const { data, survey, fit } = await modelFor(original.design, options).fit(
    await learnTerms(original, options),
    options,
  );
  const { basis, fixed } = data.design;
  const p = basis.size;
  const factor = factored(fit.information, p);
  if (!factor)
    throw new UndueError("NOT_IDENTIFIABLE", "the fit has no information on some coefficient. Remove a term.");
  const whitening = invertLower(factor, p);
  const transform = toOriginal(basis);
  const toCoefficients = product(transform, transposed(whitening, p, p), p);
  const names = keptNames(fixed, basis);
  const aliased = fixed.names.filter((_, column) => basis.place[column] < 0 && (column > 0 || !fixed.intercept));

  const warnings = [...data.warnings, ...fit.report.warnings];
  if (aliased.length > 0)
    warnings.push(
      `dropped ${aliased.slice(0, 8).join(", ")}${aliased.length > 8 ? ` and ${aliased.length - 8} more` : ""}: aliased, that is, determined by earlier columns.`,
    );
  if (survey.clusters < FEW_CLUSTERS)
    warnings.push(
      `only ${survey.clusters === 1 ? "one cluster" : `${survey.clusters} clusters`}: with fewer than ${FEW_CLUSTERS}, each one shapes the fit that judges it, so flags and p-values are rough.`,
    );
  const coefficients = product(fit.estimate, transposed(transform, p, p), p);
  const shown = reportedColumns(data.design).map((j) => names[j]);
  const byReported = (values: Float64Array): ByCoefficient =>
    only(labelled(fit, shown), byName(labelled(fit, names), values));
  const curves = describeCurves(data.design, coefficients, toCoefficients, (rows) => standardErrorsOf(fit, rows));
  const { model, converged, ...variance } = fit.report;
  const summary: FitSummary = {
    formula: plan.formula,
    model,
    rows: survey.rows,
    rowsDropped: data.dropped,
    clusters: survey.clusters,
    clusterColumn,
    converged,
    coefficients: byReported(coefficients),
    standardErrors: byReported(standardErrorsOf(fit, toCoefficients)),
    aliased,
    ...variance,
    ...(curves.length > 1 ? { curves } : curves.length > 0 && { curve: curves[0] }),
    warnings,
  };
  return { data, fit, options, names, reported: shown, coefficients, whitening, toCoefficients, summary };
}

/** A new fit without some rows, given by their numbers in the input; null if what is left cannot be fitted. */
export const refitWithout = ({ data, options }: Fitted, rows: Float64Array): Promise<Fitted | null> =>
  refit(withoutRows(data, rows), options);

/** A fit that settles its own basis, on data that may have another's; null if the data cannot be fitted. */
export async function refit(data: Dataset, options: FitOptions): Promise<Fitted | null> {
  const design = { ...data.design, basis: centredBasis(data.design.fixed, data.design.moments) };
  try {
    return await fitModel({ ...data, design }, options);
  } catch (error) {
    if (error instanceof UndueError && error.exitCode === 2) return null;
    throw error;
  }
}

export const estimatesOf = ({ coefficients, standardErrors }: FitSummary): Estimates => ({
  coefficients,
  standardErrors,
});
