import { Matrix, solve } from "ml-matrix";
import type { Dataset } from "../dataset/dataset.js";
import { toRows } from "../numerics/dense.js";
import { keptNames, toOriginal, type Basis } from "../terms/basis.js";

/** Converts coefficients as users see them, p for each response, to a design's working basis. */
export function inBasis(basis: Basis, coefficients: Float64Array): Float64Array {
  const p = basis.size;
  return Float64Array.from(
    solve(new Matrix(toRows(toOriginal(basis), p)), new Matrix(toRows(coefficients, p)).transpose())
      .transpose()
      .to1DArray(),
  );
}

/** The estimate that an earlier fit left as a starting point, in this design's basis, if the columns are the same. */
export function lastEstimate({ design: { fixed, basis }, carried }: Dataset): Float64Array | undefined {
  const lastFit = carried?.lastFit;
  const isSame =
    lastFit?.coefficients.length === basis.size &&
    keptNames(fixed, basis).every((name, j) => name === lastFit.names[j]);
  return isSame ? inBasis(basis, Float64Array.from(lastFit.coefficients)) : undefined;
}

export const lastParameters = ({ carried }: Dataset, count: number): number[] | undefined =>
  carried?.lastFit?.parameters.length === count ? carried.lastFit.parameters : undefined;
