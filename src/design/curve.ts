import { identity, product, sandwich, transposed } from "../numerics/dense.js";
import { centredBasis, toOriginal } from "./basis.js";
import type { Design } from "./design.js";
import type { Layout, TermLayout } from "./layout.js";
import { roughness, SplineRow, type Spline } from "./spline.js";

/** The curve's term. It comes last. */
export function curveTerm({ terms }: Layout): (TermLayout & { spline: Spline }) | undefined {
  const term = terms[terms.length - 1];
  return term?.spline && { ...term, spline: term.spline };
}

/** The design with its curve's columns, which are named as R names those of `bs`. */
export function withSpline(design: Design, spline: Spline): Design {
  const { names, terms, intercept } = design.fixed;
  const added = Array.from({ length: spline.width }, (_, j) => `${design.plan.curve?.label}${j + 1}`);
  const fixed = {
    intercept,
    names: [...names, ...added],
    terms: [...terms, { start: names.length, width: spline.width, numbers: [], factors: [], spline }],
  };
  return { ...design, fixed, basis: centredBasis(fixed, design.moments) };
}

/** The positions among the kept columns of those that make the curve, with the intercept, and of the others. */
export function splitColumns({ fixed, basis }: Design): { curve: number[]; parametric: number[] } {
  const start = curveTerm(fixed)?.start;
  const kept = (test: (column: number) => boolean): number[] =>
    Array.from(basis.place).filter((position, column) => position >= 0 && test(column));
  const isCurve = (column: number): boolean =>
    start !== undefined && (column >= start || (fixed.intercept && column === 0));
  return { curve: kept(isCurve), parametric: kept((column) => !isCurve(column)) };
}

/** The weights on the kept coefficients that give the curve at a time, for one time after another. */
export function curveWeights({ fixed, basis }: Design): (time: number) => Float64Array {
  const term = curveTerm(fixed);
  const row = term && new SplineRow(term.spline);
  return (time) => {
    const all = new Float64Array(fixed.names.length).with(0, Number(fixed.intercept));
    row?.at(time).addTo(all, term?.start ?? 0);
    return all.filter((_, column) => basis.place[column] >= 0);
  };
}

/** The roughness of s(t) in the design's basis. Only the last `size` columns have any. */
export interface Roughness {
  matrix: Float64Array;
  size: number;
  rank: number;
}

export function roughnessOf({ fixed, basis }: Design): Roughness | null {
  const term = curveTerm(fixed);
  if (!term?.spline.isNatural) return null;
  const { width, start } = term;
  const p = basis.size;
  const pick = new Float64Array(width * p).map((_, at) => Number(basis.place[start + Math.floor(at / p)] === at % p));
  const toCurve = product(pick, basis.mix ? toOriginal(basis) : identity(p), p);
  const size = basis.place.subarray(start).filter((position) => position >= 0).length;
  return {
    matrix: sandwich(transposed(toCurve, width, p), roughness(term.spline), width),
    size,
    rank: Math.min(size, width - 1),
  };
}
