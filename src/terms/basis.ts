import { identity } from "../numerics/dense.js";
import type { Layout } from "./layout.js";
import type { Moments } from "./moments.js";

/**
 * The coordinates that a fit works in: the kept columns of the model matrix X, centred, then mixed where that is
 * needed for accuracy. The working matrix is XT for a unit triangular T, so the model is unchanged.
 */
export interface Basis {
  /** For each column of the layout, its position among the kept columns; -1 if it is dropped as aliased. */
  place: Int32Array;
  centre: Float64Array;
  size: number;
  /** Unit lower triangular: working column i is Σ mix[i, j] · centred column j. */
  mix?: Float64Array;
}

/** Centres plain numeric columns, if there is an intercept to absorb the shift. Indicators keep their zeros. */
export function centredBasis(layout: Layout, moments: Moments[], aliased: ReadonlySet<number> = new Set()): Basis {
  const centre = new Float64Array(layout.names.length);
  for (const { start, numbers, factors, bases } of layout.terms)
    if (layout.intercept && numbers.length === 1 && factors.length === 0 && !bases)
      centre[start] = moments[numbers[0]].mean;
  let size = 0;
  return { place: Int32Array.from(layout.names, (_, column) => (aliased.has(column) ? -1 : size++)), centre, size };
}

export function applyMix({ mix, size }: Basis, matrix: Float64Array, rows: number): void {
  if (!mix) return;
  for (let at = 0; at < rows * size; at += size)
    for (let i = size - 1; i > 0; i--) {
      let sum = matrix[at + i];
      for (let j = 0; j < i; j++) sum += mix[i * size + j] * matrix[at + j];
      matrix[at + i] = sum;
    }
}

/** T, which takes working coefficients to those that users see. */
export function toOriginal({ place, centre, size, mix = identity(size) }: Basis): Float64Array {
  const transform = new Float64Array(size * size);
  place.forEach((j, column) => {
    for (let i = 0; i < size && j >= 0; i++) {
      transform[j * size + i] += mix[i * size + j];
      // Where effects absorb the intercept, they absorb the shift too.
      if (place[0] >= 0) transform[i] -= centre[column] * mix[i * size + j];
    }
  });
  return transform;
}

/** The basis without some of its working columns. */
export function withoutColumns({ place, centre, size, mix }: Basis, dropped: number[]): Basis {
  const kept = Array.from({ length: size }, (_, j) => j).filter((j) => !dropped.includes(j));
  return {
    place: place.map((j) => kept.indexOf(j)),
    centre,
    size: kept.length,
    mix: mix && Float64Array.from(kept.flatMap((i) => kept.map((j) => mix[i * size + j]))),
  };
}

export function keptNames(layout: Layout, basis: Basis): string[] {
  return layout.names.filter((_, column) => basis.place[column] >= 0);
}
