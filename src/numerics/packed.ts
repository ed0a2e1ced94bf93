/**
 * Large symmetric matrices, stored as their lower triangle row by row. They may be singular: a column that depends on
 * earlier ones gets the pivot Infinity, so that dividing by it leaves the column out of every solution.
 */

import { dot } from "./dense.js";

export const rowStart = (row: number): number => (row * (row + 1)) >>> 1;

/** The position of an entry. It takes no branch, which could not be predicted. */
export function packedAt(i: number, j: number): number {
  const swap = (i - j) & ((i - j) >> 31);
  return rowStart(i - swap) + j + swap;
}

/** Solves the first `count` entries of four consecutive rows at once, so that each earlier row is read once. */
function solveFourRows(a: Float64Array, first: number, count: number): void {
  const r0 = rowStart(first);
  const r1 = r0 + first + 1;
  const r2 = r1 + first + 2;
  const r3 = r2 + first + 3;
  for (let j = 0, at = 0; j < count; at += ++j) {
    let s0 = a[r0 + j];
    let s1 = a[r1 + j];
    let s2 = a[r2 + j];
    let s3 = a[r3 + j];
    for (let k = 0; k < j; k++) {
      const value = a[at + k];
      s0 -= value * a[r0 + k];
      s1 -= value * a[r1 + k];
      s2 -= value * a[r2 + k];
      s3 -= value * a[r3 + k];
    }
    const pivot = a[at + j];
    a[r0 + j] = s0 / pivot;
    a[r1 + j] = s1 / pivot;
    a[r2 + j] = s2 / pivot;
    a[r3 + j] = s3 / pivot;
  }
}

/** Overwrites A with its Cholesky factor L. A column is left out if its squared pivot is not above its floor. */
export function factorPacked(a: Float64Array, n: number, floors: Float64Array): void {
  for (let i = 0, solved = 0; i < n; i++) {
    if (i % 4 === 0) {
      solved = i >= 16 && i + 4 <= n ? i : 0;
      if (solved > 0) solveFourRows(a, i, solved);
    }
    const row = rowStart(i);
    for (let j = solved, at = rowStart(j); j < i; at += ++j)
      a[row + j] = (a[row + j] - dot(a, row, a, at, j)) / a[at + j];
    const pivot = a[row + i] - dot(a, row, a, row, i);
    a[row + i] = pivot > floors[i] ? Math.sqrt(pivot) : Infinity;
  }
}

export const pivotOf = (l: Float64Array, i: number): number => l[rowStart(i) + i];

/** log |LLᵀ| over the columns `from..to` that were kept. */
export function packedLogDeterminant(l: Float64Array, from: number, to: number): number {
  let sum = 0;
  for (let i = from; i < to; i++) if (pivotOf(l, i) < Infinity) sum += 2 * Math.log(pivotOf(l, i));
  return sum;
}

/** B ← L⁻¹B, for B of n rows and `width` columns. */
export function solvePackedLower(l: Float64Array, n: number, b: Float64Array, width: number): void {
  for (let i = 0, row = 0; i < n; row += ++i) {
    const scale = 1 / l[row + i];
    for (let c = 0; c < width; c++) {
      let sum = b[i * width + c];
      for (let j = 0, at = c; j < i; j++, at += width) sum -= l[row + j] * b[at];
      b[i * width + c] = sum * scale;
    }
  }
}

/** B ← L⁻ᵀB */
export function solvePackedUpper(l: Float64Array, n: number, b: Float64Array, width = 1): Float64Array {
  for (let i = n - 1; i >= 0; i--)
    for (let c = 0, row = rowStart(i); c < width; c++) {
      const value = (b[i * width + c] /= l[row + i]);
      for (let j = 0, at = c; j < i; j++, at += width) b[at] -= l[row + j] * value;
    }
  return b;
}

/** A generalised inverse of the leading n×n block of LLᵀ, packed. */
export function invertPacked(l: Float64Array, n: number): Float64Array {
  const inverse = new Float64Array(rowStart(n));
  const [column, sums] = [new Float64Array(n), new Float64Array(n)];
  // Takahashi's recurrence, from the last column to the first.
  for (let j = n - 1; j >= 0; j--) {
    const pivot = pivotOf(l, j);
    for (let i = j + 1; i < n; i++) column[i] = l[rowStart(i) + j] / pivot;
    timesTrailing(inverse, j + 1, n, column, sums.fill(0));
    for (let i = j + 1; i < n; i++) inverse[rowStart(i) + j] = -sums[i];
    inverse[rowStart(j) + j] = 1 / pivot ** 2 + dot(column, j + 1, sums, j + 1, n - j - 1);
  }
  return inverse;
}

/** out += A·v, over the rows and columns `from..to` of A. */
export function timesTrailing(a: Float64Array, from: number, to: number, v: Float64Array, out: Float64Array): void {
  for (let i = from; i < to; i++) {
    const row = rowStart(i);
    const own = v[i];
    let sum = a[row + i] * own;
    for (let k = from; k < i; k++) {
      sum += a[row + k] * v[k];
      out[k] += a[row + k] * own;
    }
    out[i] += sum;
  }
}
