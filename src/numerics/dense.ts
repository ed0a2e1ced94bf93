/** Dense kernels on row-major Float64Arrays. A symmetric matrix is read through its lower triangle. */

import { addLargeGram } from "./simd/products.js";

/** Below this many multiplications, a loop here is faster than a copy into WebAssembly. */
const WORTH_COPYING = 6000;

export function dot(a: Float64Array, aAt: number, b: Float64Array, bAt: number, length: number): number {
  let sum = 0;
  for (let i = 0; i < length; i++) sum += a[aAt + i] * b[bAt + i];
  return sum;
}

/** target += scale · source */
export function addScaled(target: Float64Array, source: Float64Array, scale = 1): Float64Array {
  for (let i = 0; i < target.length; i++) target[i] += scale * source[i];
  return target;
}

export function identity(n: number): Float64Array {
  const matrix = new Float64Array(n * n);
  for (let i = 0; i < n; i++) matrix[i * n + i] = 1;
  return matrix;
}

export function transposed(a: Float64Array, rows: number, columns: number): Float64Array {
  const result = new Float64Array(rows * columns);
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) result[j * rows + i] = a[i * columns + j];
  return result;
}

/** A B, for A of `inner` columns and B of `inner` rows. */
export function product(a: Float64Array, b: Float64Array, inner: number): Float64Array {
  const rows = a.length / inner;
  const columns = b.length / inner;
  const result = new Float64Array(rows * columns);
  for (let i = 0; i < rows; i++)
    for (let k = 0; k < inner; k++) {
      const value = a[i * inner + k];
      if (value !== 0) for (let j = 0; j < columns; j++) result[i * columns + j] += value * b[k * columns + j];
    }
  return result;
}

/** A B Aᵀ, for a full n×n matrix B. */
export function sandwich(a: Float64Array, b: Float64Array, n: number): Float64Array {
  return product(product(a, b, n), transposed(a, a.length / n, n), n);
}

/** Copies the lower triangle to the upper. */
export function mirrored(a: Float64Array, n: number): Float64Array {
  for (let i = 0; i < n; i++) for (let j = 0; j < i; j++) a[j * n + i] = a[i * n + j];
  return a;
}

/** The leading n×n block of a matrix with `stride` columns. */
export function leading(a: Float64Array, stride: number, n: number): Float64Array {
  const block = new Float64Array(n * n);
  for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) block[i * n + j] = a[i * stride + j];
  return block;
}

export function toRows(a: Float64Array, columns: number): number[][] {
  return Array.from({ length: a.length / columns }, (_, i) => Array.from(a.subarray(i * columns, (i + 1) * columns)));
}

/**
 * Adds AᵀA to the lower triangle of the n×n `gram`, where A is the first n columns of `rows` rows that start at
 * `at`, `stride` apart. Four rows go at once, which quarters the stores; zeros of indicator columns are skipped.
 */
export function addGram(gram: Float64Array, n: number, a: Float64Array, at: number, rows: number, stride = n): void {
  if (rows * n * n > WORTH_COPYING && rows >= 8) return addLargeGram(gram, n, a, at, rows, stride);
  let row = 0;
  for (; row + 4 <= rows; row += 4) {
    const r0 = at + row * stride;
    const r1 = r0 + stride;
    const r2 = r1 + stride;
    const r3 = r2 + stride;
    for (let i = 0; i < n; i++) {
      const v0 = a[r0 + i];
      const v1 = a[r1 + i];
      const v2 = a[r2 + i];
      const v3 = a[r3 + i];
      if (v0 === 0 && v1 === 0 && v2 === 0 && v3 === 0) continue;
      const out = i * n;
      for (let j = 0; j <= i; j++) gram[out + j] += v0 * a[r0 + j] + v1 * a[r1 + j] + v2 * a[r2 + j] + v3 * a[r3 + j];
    }
  }
  for (; row < rows; row++) {
    const r0 = at + row * stride;
    for (let i = 0; i < n; i++) {
      const value = a[r0 + i];
      if (value !== 0) for (let j = 0; j <= i; j++) gram[i * n + j] += value * a[r0 + j];
    }
  }
}

/**
 * A ← (I + αzzᵀ)A, for the rows of A that begin at `at`. zᵀA goes to `sums`, if given. Four columns go at once, since
 * one sum alone would wait on itself at every row.
 */
export function rankOneUpdate(
  z: Float64Array,
  from: number,
  rows: number,
  alpha: number,
  a: Float64Array,
  at: number,
  width: number,
  sums?: Float64Array,
  sumsAt = 0,
): void {
  const end = from + rows;
  let c = 0;
  for (; c + 4 <= width; c += 4) {
    let s0 = 0;
    let s1 = 0;
    let s2 = 0;
    let s3 = 0;
    for (let i = from, k = at + c; i < end; i++, k += width) {
      const value = z[i];
      s0 += value * a[k];
      s1 += value * a[k + 1];
      s2 += value * a[k + 2];
      s3 += value * a[k + 3];
    }
    if (sums) {
      sums[sumsAt + c] = s0;
      sums[sumsAt + c + 1] = s1;
      sums[sumsAt + c + 2] = s2;
      sums[sumsAt + c + 3] = s3;
    }
    for (let i = from, k = at + c; i < end; i++, k += width) {
      const value = alpha * z[i];
      a[k] += s0 * value;
      a[k + 1] += s1 * value;
      a[k + 2] += s2 * value;
      a[k + 3] += s3 * value;
    }
  }
  for (; c < width; c++) {
    let sum = 0;
    for (let i = from, k = at + c; i < end; i++, k += width) sum += z[i] * a[k];
    if (sums) sums[sumsAt + c] = sum;
    sum *= alpha;
    for (let i = from, k = at + c; i < end; i++, k += width) a[k] += sum * z[i];
  }
}
