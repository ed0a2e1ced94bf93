import { addGram, dot, mirrored } from "./dense.js";

/** Overwrites the lower triangle of A with L, where A = LLᵀ. False if A is not positive definite. */
export function cholesky(a: Float64Array, n: number): boolean {
  for (let i = 0; i < n; i++) {
    const row = i * n;
    for (let j = 0; j < i; j++) a[row + j] = (a[row + j] - dot(a, row, a, j * n, j)) / a[j * n + j];
    const pivot = a[row + i] - dot(a, row, a, row, i);
    if (!(pivot > 0)) return false;
    a[row + i] = Math.sqrt(pivot);
  }
  return true;
}

/** B ← L⁻¹B, for B of n rows and `width` columns from `at`. */
export function solveLower(l: Float64Array, n: number, b: Float64Array, at = 0, width = 1): void {
  for (let i = 0; i < n; i++)
    for (let c = 0; c < width; c++) {
      let sum = b[at + i * width + c];
      for (let j = 0; j < i; j++) sum -= l[i * n + j] * b[at + j * width + c];
      b[at + i * width + c] = sum / l[i * n + i];
    }
}

/** B ← L⁻ᵀB */
export function solveUpper(l: Float64Array, n: number, b: Float64Array, at = 0, width = 1): void {
  for (let i = n - 1; i >= 0; i--)
    for (let c = 0; c < width; c++) {
      let sum = b[at + i * width + c];
      for (let j = i + 1; j < n; j++) sum -= l[j * n + i] * b[at + j * width + c];
      b[at + i * width + c] = sum / l[i * n + i];
    }
}

/** b ← (LLᵀ)⁻¹b */
export function solveFactored(l: Float64Array, n: number, b: Float64Array): Float64Array {
  solveLower(l, n, b);
  solveUpper(l, n, b);
  return b;
}

/** L⁻¹, with zeros above the diagonal. */
export function invertLower(l: Float64Array, n: number): Float64Array {
  const inverse = new Float64Array(n * n);
  for (let i = 0; i < n; i++) {
    inverse[i * n + i] = 1;
    for (let k = 0; k < i; k++) {
      const value = l[i * n + k];
      if (value !== 0) for (let j = 0; j <= k; j++) inverse[i * n + j] -= value * inverse[k * n + j];
    }
    for (let j = 0; j <= i; j++) inverse[i * n + j] /= l[i * n + i];
  }
  return inverse;
}

/** (LLᵀ)⁻¹ in full. */
export function invertFactored(l: Float64Array, n: number): Float64Array {
  const inverse = new Float64Array(n * n);
  addGram(inverse, n, invertLower(l, n), 0, n);
  return mirrored(inverse, n);
}

/** The factor of a copy of A, with zeros above the diagonal, or null if A is not positive definite. */
export function factored(a: Float64Array, n: number): Float64Array | null {
  const l = a.slice(0, n * n);
  for (let i = 0; i < n; i++) l.fill(0, i * n + i + 1, (i + 1) * n);
  return cholesky(l, n) ? l : null;
}

/** log |LLᵀ| over the first `count` rows of L. */
export function logDeterminant(l: Float64Array, n: number, count = n): number {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += Math.log(l[i * n + i]);
  return 2 * sum;
}

/**
 * Writes rows R with RᵀR = A into `out`, `stride` apart, and returns their number: the rank of the positive
 * semi-definite A, which is destroyed. Pivots are chosen by their size relative to the original diagonal.
 */
export function rootRows(a: Float64Array, n: number, out: Float64Array, stride = n): number {
  const scale = new Float64Array(n);
  for (let i = 0; i < n; i++) scale[i] = a[i * n + i] > 0 ? 1 / a[i * n + i] : 0;
  for (let rank = 0; rank < n; rank++) {
    let pivot = 0;
    for (let i = 1; i < n; i++) if (a[i * n + i] * scale[i] > a[pivot * n + pivot] * scale[pivot]) pivot = i;
    if (!(a[pivot * n + pivot] * scale[pivot] > 4e-15)) return rank;
    const root = Math.sqrt(a[pivot * n + pivot]);
    const at = rank * stride;
    for (let j = 0; j < n; j++) out[at + j] = scale[j] === 0 ? 0 : a[j < pivot ? pivot * n + j : j * n + pivot] / root;
    for (let i = 0; i < n; i++) {
      const value = out[at + i];
      if (value !== 0) for (let j = 0; j <= i; j++) a[i * n + j] -= value * out[at + j];
    }
    scale[pivot] = 0;
  }
  return n;
}
