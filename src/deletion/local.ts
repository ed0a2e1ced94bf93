// Local influence follows Zhu, He and Fung (2003).
//
// - `caseWeight`: The curvature under a change of the unit's weight: fᵀF⁻¹f, for its score f and the information F.
// - `response`: The curvature under a change of its standardised responses, added over them. This is its leverage.
// - `direction`: Its entry in the change of all weights that has the largest curvature. Large entries of one sign act
//   together.
//
// With a curve and parametric terms, each also comes for one part with the other adjusted for: `caseWeightParametric`,
// `responseParametric`, `directionParametric`, `caseWeightNonparametric`, `responseNonparametric` and
// `directionNonparametric`. The summary's `largestCurvature` has the curvature in each direction.
//
// A row of a correlated cluster is perturbed given the rest of the cluster: the weight is that of its conditional
// density. So the result does not depend on the order of rows. The direction comes from a matrix of the size of F.
import type { Contribution } from "../models/model.js";
import { dot, identity, mirrored, product, sandwich } from "../numerics/dense.js";
import { symmetricEigen } from "../numerics/eigen.js";
import { chiSquareTail, normalQuantile } from "../numerics/special.js";
import type { InfluenceRecord, LocalInfluence } from "../results.js";
import { curveWeights, splitColumns } from "../terms/curve.js";
import type { Design } from "../terms/design.js";
import { curveOf } from "../terms/plan.js";
import type { Deleter } from "./deleter.js";
import { orthonormal } from "./metric.js";
import type { DeletionSetup } from "./setup.js";

/**
 * A part of the fit: all of it, its parametric coefficients or its curve. `projector` has orthonormal rows that span
 * the part in whitened coordinates, and `curvature` is the largest eigenvalue of its influence matrix.
 */
export interface Part {
  name: "" | "Parametric" | "Nonparametric";
  projector: Float64Array;
  curvature: number;
  /** A unit's score times this is its entry in the eigenvector of the influence matrix. */
  direction: Float64Array;
}

function projectorOf({ toCoefficients, names }: DeletionSetup, columns: number[]): Float64Array {
  const p = names.length;
  return orthonormal(
    Float64Array.from(columns.flatMap((j) => [...toCoefficients.subarray(j * p, (j + 1) * p)])),
    columns.map((j) => names[j]),
    p,
  );
}

export const parametricProjector = (setup: DeletionSetup, design: Design): Float64Array =>
  projectorOf(setup, splitColumns(design).parametric);

/**
 * Under case weights the influence matrix has the entries fᵢᵀF⁻¹fⱼ. Its eigenvalues are those of the p×p Σffᵀ, so
 * nothing n×n is needed. `scores` is that sum over the units, as a lower triangle.
 */
export function partsOf(setup: DeletionSetup, design: Design, scores: Float64Array): Part[] {
  const p = design.basis.size;
  const { curve, parametric } = splitColumns(design);
  const projectors: [Part["name"], Float64Array][] = [["", identity(p)]];
  if (curve.length > 0 && parametric.length > 0)
    projectors.push(["Parametric", projectorOf(setup, parametric)], ["Nonparametric", projectorOf(setup, curve)]);
  return projectors.map(([name, projector]) => {
    const k = projector.length / p;
    const [values, vectors] = [new Float64Array(k), new Float64Array(k * k)];
    symmetricEigen(sandwich(projector, mirrored(scores, p), p), k, values, vectors);
    const curvature = Math.max(...values);
    const vector = product(vectors.subarray(values.indexOf(curvature) * k).subarray(0, k), projector, k);
    const sign = Math.sign(vector.reduce((most, value) => (Math.abs(value) > Math.abs(most) ? value : most)));
    return { name, projector, curvature, direction: vector.map((value) => (sign * value) / Math.sqrt(curvature)) };
  });
}

function squaresOn(projector: Float64Array, p: number, { matrix, at, rows }: Contribution): number {
  let sum = 0;
  for (let row = 0; row < rows; row++)
    for (let from = 0; from < projector.length; from += p)
      sum += dot(projector, from, matrix, at + row * (p + 1), p) ** 2;
  return sum;
}

export function localInfluence(parts: Part[], { deletion: { p, score, unit } }: Deleter): LocalInfluence {
  const entries = parts.flatMap(({ name, projector, direction }) => [
    [`caseWeight${name}`, squaresOn(projector, p, { matrix: score, at: 0, rows: 1 })],
    [`response${name}`, squaresOn(projector, p, unit)],
    [`direction${name}`, dot(direction, 0, score, 0, p)],
  ]);
  return Object.fromEntries(entries) as LocalInfluence;
}

/**
 * The diagonal of WₓX(XᵀWₓX)⁻¹XᵀWₓ, added over the unit's rows. It calls the scorer, which may overwrite
 * `deletion.unit`.
 */
export function parametricLeverage(projector: Float64Array, { unit, deletion }: Deleter): number {
  const one = new Int32Array(1);
  let sum = 0;
  for (let i = 0; i < unit.size; i++)
    sum +=
      squaresOn(projector, deletion.p, unit.scorer.part(one.fill(unit.row(i)), 1)) *
      (unit.scorer.precision?.(one[0]) ?? NaN);
  return sum;
}

/** Makes the function that gives DFIT: the largest change in the curve at a unit's own times, in standard errors. */
export function curveShift({ toCoefficients }: DeletionSetup, design: Design): (deleter: Deleter) => number {
  const weightsAt = curveWeights(design);
  return ({ unit, deletion: { p, shift } }) => {
    const { loaded, firstRow, starts } = unit.batch;
    const times = loaded.values[curveOf(design.plan)?.variable ?? 0].subarray(firstRow + starts[unit.cluster]);
    let most = 0;
    for (let i = 0; i < unit.size; i++) {
      const row = product(weightsAt(times[unit.row(i)]), toCoefficients, p);
      most = Math.max(most, Math.abs(dot(row, 0, shift, 0, p)) / Math.sqrt(dot(row, 0, row, 0, p)));
    }
    return most;
  };
}

const OUTLIER_LEVEL = 0.05;

/** The Bonferroni bound on the squared residual of a row. */
export const outlierBound = (units: number): number => normalQuantile(OUTLIER_LEVEL / units / 2) ** 2;

/**
 * The mean-shift outlier test, of whether the unit's rows need means of their own. If they do not, uᵀ(I - AAᵀ)⁻¹u is χ²
 * with one degree of freedom for each row.
 */
export function outlierTest({ unit: judged, deletion }: Deleter, units: number): InfluenceRecord["outlierTest"] {
  const size = judged.rowCount();
  const { p, score, shift, unit, sign } = deletion;
  if (!deletion.isEstimable) return null;
  let statistic = sign * dot(score, 0, shift, 0, p);
  for (let row = 0; row < unit.rows; row++) statistic += unit.matrix[unit.at + row * (p + 1) + p] ** 2;
  const pValue = chiSquareTail(statistic, size);
  return { statistic, df: size, pValue, significant: pValue < OUTLIER_LEVEL / units };
}
