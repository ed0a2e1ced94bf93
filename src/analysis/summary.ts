import { outlierBound } from "../deletion/local.js";
import { eigenDirections } from "../deletion/readout.js";
import { byName, labelled, only, type Fitted } from "../models/fit-model.js";
import { factored, invertFactored } from "../numerics/cholesky.js";
import { mirrored, product, sandwich } from "../numerics/dense.js";
import type { Summary } from "../results.js";
import type { Decision } from "../rules/rule.js";

/** Cluster sandwich errors, from the scores' cross-products in whitened coordinates. */
function robustErrors(
  { fit, toCoefficients: byInformation, whitening, names }: Fitted,
  meat: Float64Array,
): Float64Array {
  const [p, r] = [names.length, fit.responses?.names.length ?? 1];
  const size = p * r;
  const bread = fit.bread && factored(sandwich(whitening, fit.bread, p), p);
  const toCoefficients = bread ? product(byInformation, invertFactored(bread, p), p) : byInformation;
  const map = new Float64Array(size * size).map((_, at) => {
    const [row, column] = [Math.floor(at / size), at % size];
    return (
      (fit.responses?.root[Math.floor(column / p) * r + Math.floor(row / p)] ?? 1) *
      toCoefficients[(row % p) * p + (column % p)]
    );
  });
  const covariance = sandwich(map, mirrored(meat, size), size);
  return new Float64Array(size).map((_, j) => Math.sqrt(Math.max(0, covariance[j * size + j])));
}

/** The summary's account of the fit and of the units. `full` is the fit to all the data. */
export function summarise(
  full: Fitted,
  { selection, summary: ofRule, others = [] }: Decision,
  flaggedIds: Set<string>,
): Summary {
  const {
    scores,
    diagnosis: { fitted, setup, measures },
  } = selection;
  const { summary, names, data } = fitted;
  const { unit, plan } = data.design;
  return {
    formatVersion: 1,
    ...summary,
    rows: full.summary.rows,
    clusters: full.summary.clusters,
    robustStandardErrors:
      summary.clusters > 1
        ? only(
            Object.keys(summary.coefficients),
            byName(labelled(fitted.fit, names), robustErrors(fitted, scores.meat)),
          )
        : null,
    unit: typeof unit === "number" ? (plan.groupings[unit].columns.at(-1) ?? "") : unit,
    units: scores.units,
    ...ofRule,
    flagged: selection.flagged + others.length,
    notEstimable: scores.notEstimable,
    dominant: scores.dominant.map((each) => ({ ...each, flagged: flaggedIds.has(each.id) })),
    ...(measures.includes("cookComponents") && { directions: eigenDirections(setup.metric).described }),
    ...(selection.parts && {
      largestCurvature: Object.fromEntries(
        selection.parts.map(({ name, curvature }) => [name.toLowerCase() || "whole", curvature]),
      ),
    }),
    ...(measures.includes("outlierTest") && unit === "row" && { outlierBound: outlierBound(scores.units) }),
    ...(data.carried && { state: data.carried.use }),
  };
}
