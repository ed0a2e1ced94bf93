import { Matrix, solve } from "ml-matrix";
import { keptNames, toOriginal, type Basis } from "../design/basis.js";
import { toRows } from "../numerics/dense.js";
import type { Dataset } from "../prepare/dataset.js";

/** What an earlier fit leaves for the next to start from. It changes how long a fit takes, and not where it ends. */
export interface LastFit {
  names: string[];
  coefficients: number[];
  /** The optimiser's variance parameters. */
  parameters: number[];
}

/** Coefficients as users see them, p for each response, in a design's basis. */
export function inBasis(basis: Basis, coefficients: Float64Array): Float64Array {
  const p = basis.size;
  return Float64Array.from(
    solve(new Matrix(toRows(toOriginal(basis), p)), new Matrix(toRows(coefficients, p)).transpose())
      .transpose()
      .to1DArray(),
  );
}

/** The last fit's estimate in this design's basis, if the model still has the same columns. */
export function lastEstimate({ design: { fixed, basis }, lastFit }: Dataset): Float64Array | undefined {
  const isSame =
    lastFit?.coefficients.length === basis.size &&
    keptNames(fixed, basis).every((name, j) => name === lastFit.names[j]);
  return isSame ? inBasis(basis, Float64Array.from(lastFit.coefficients)) : undefined;
}

export const lastParameters = ({ lastFit }: Dataset, count: number): number[] | undefined =>
  lastFit?.parameters.length === count ? lastFit.parameters : undefined;
