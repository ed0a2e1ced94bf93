// Knots of `s`. Up to 50 distinct times each get a knot, which gives the exact smoothing spline. Beyond that there are
// 30 knots at quantiles, ends included; `--knots` sets the number of interior ones. A knot within a thousandth of the
// range of its neighbour is dropped. So a few far-off times leave the rest with few knots: filter them, or use
// `s(log(t))`.
//
// Knots of `bs`. They are at equally spaced quantiles. Their number minimises log Σρ(r) + columns × log(n) / 2n, where
// ρ is the square or the `--loss`, in a fit that takes rows as independent. For binomial and Poisson models the first
// term is the deviance over 2n, and for other generalised models its logarithm. The search goes from 0 to 30 interior
// knots, and stops after 5 in a row that are no better. P-values take the knots as given.
//
// The penalty in p-values. The penalty is read as a normal prior on the curve. Then the coefficients have the
// covariance F⁻¹, with λK included in F, and the residuals have V - XF⁻¹Xᵀ. Standard errors, `scaledCook`, `pValue`
// and `outlierTest` use this Bayesian law, which allows for smoothing bias on average over the curve, not at each
// time. Deletion holds λ and the variances at the full fit. `--exact` estimates them again, except for a given
// `--lambda`, and keeps the knots.
import { identity, product, sandwich, transposed } from "../numerics/dense.js";
import { toOriginal } from "./basis.js";
import type { Design } from "./design.js";
import type { Layout } from "./layout.js";
import { hasPenalty } from "./plan.js";
import { kindOf, type LearntTerm } from "./registry.js";
import { SplineRow, type Spline } from "./spline.js";

/** The formula's s() or bs() term, once it has its knots. Its columns are always the last of the layout. */
export function curveTerm({
  terms,
}: Layout): (LearntTerm & { start: number; width: number; state: Spline }) | undefined {
  const { learnt, start, width } = terms.at(-1) ?? {};
  return learnt ? { ...learnt, start: start ?? 0, width: width ?? 0, state: learnt.state as Spline } : undefined;
}

/** Splits the positions of the kept columns into the curve's, which include the intercept, and the rest. */
export function splitColumns({ fixed, basis }: Design): { curve: number[]; parametric: number[] } {
  const start = curveTerm(fixed)?.start;
  const kept = (test: (column: number) => boolean): number[] =>
    Array.from(basis.place).filter((position, column) => position >= 0 && test(column));
  const isCurve = (column: number): boolean =>
    start !== undefined && (column >= start || (fixed.intercept && column === 0));
  return { curve: kept(isCurve), parametric: kept((column) => !isCurve(column)) };
}

/** Makes a function that gives, for a time, the weights on the kept coefficients whose sum is the curve there. */
export function curveWeights({ fixed, basis }: Design): (time: number) => Float64Array {
  const term = curveTerm(fixed);
  const row = term && new SplineRow(term.state);
  return (time) => {
    const all = new Float64Array(fixed.names.length).with(0, Number(fixed.intercept));
    row?.at(time).addTo(all, term?.start ?? 0);
    return all.filter((_, column) => basis.place[column] >= 0);
  };
}

/** The penalty matrix of s(t), p×p in the design's basis. Only the last `size` columns are penalised. */
export interface Roughness {
  matrix: Float64Array;
  size: number;
  rank: number;
}

export function roughnessOf({ fixed, basis }: Design): Roughness | null {
  const term = curveTerm(fixed);
  const penalty = term && kindOf(term).penalty?.(term.state);
  if (!term || !penalty) return null;
  const { width, start } = term;
  const p = basis.size;
  const pick = new Float64Array(width * p).map((_, at) => Number(basis.place[start + Math.floor(at / p)] === at % p));
  const toCurve = product(pick, basis.mix ? toOriginal(basis) : identity(p), p);
  const size = basis.place.subarray(start).filter((position) => position >= 0).length;
  return {
    matrix: sandwich(transposed(toCurve, width, p), penalty, width),
    size,
    rank: Math.min(size, width - 1),
  };
}

/** The positions of the kept columns whose coefficients are reported: all but those of a penalised curve. */
export const reportedColumns = (design: Design): number[] =>
  hasPenalty(design.plan) ? splitColumns(design).parametric : Array.from({ length: design.basis.size }, (_, j) => j);
