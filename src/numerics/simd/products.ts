import { clear, copyIn, copyOut, doubles, kernels, reserve, runOf } from "./machine.js";

/** Whether skipping zeros pays, judged by the first few rows. */
function isSparse(a: Float64Array, at: number, rows: number, n: number, stride: number): boolean {
  if (n < 24) return false;
  const sampled = Math.min(rows, 4);
  let filled = 0;
  for (let row = 0; row < sampled; row++) for (let j = 0; j < n; j++) if (a[at + row * stride + j] !== 0) filled++;
  return 6 * filled < sampled * n;
}

/** As `addGram`. */
export function addLargeGram(
  gram: Float64Array,
  n: number,
  a: Float64Array,
  at: number,
  rows: number,
  stride: number,
): void {
  const run = runOf(stride);
  const kernel = isSparse(a, at, rows, n, stride) ? kernels.sparseGram : kernels.denseGram;
  clear();
  const sums = copyIn(reserve(n * n), gram, 0, n * n);
  const matrix = reserve(run * stride);
  for (let row = 0; row < rows; row += run) {
    const count = Math.min(run, rows - row);
    // Rows of zeros make up a multiple of four.
    const padded = (count + 3) & ~3;
    doubles.fill(0, matrix / 8 + count * stride, matrix / 8 + padded * stride);
    kernel(sums, n, copyIn(matrix, a, at + row * stride, count * stride), padded, stride);
  }
  copyOut(sums, gram, 0, n * n);
}

/** An upper triangular n×n matrix in the form that `transformRows` takes. */
export function paddedTriangle(n: number, entry: (row: number, column: number) => number): Float64Array {
  const padded = 4 * Math.ceil(n / 4);
  return new Float64Array(n * padded).map((_, at) =>
    at % padded < n && at % padded >= Math.floor(at / padded) ? entry(Math.floor(at / padded), at % padded) : 0,
  );
}

/** A ← AT */
export function transformRows(a: Float64Array, rows: number, n: number, triangle: Float64Array): void {
  const run = runOf(n);
  const kernel = isSparse(a, 0, rows, n, n) ? kernels.sparseTransform : kernels.denseTransform;
  clear();
  const t = copyIn(reserve(triangle.length), triangle, 0, triangle.length);
  const spare = reserve(4);
  const used = reserve(2 * n);
  const matrix = reserve(run * n);
  for (let row = 0; row < rows; row += run) {
    const count = Math.min(run, rows - row);
    kernel(copyIn(matrix, a, row * n, count * n), count, n, t, triangle.length / n, spare, used);
    copyOut(matrix, a, row * n, count * n);
  }
}
