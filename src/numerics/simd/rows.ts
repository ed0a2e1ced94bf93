import { clear, copyIn, copyOrOnes, copyOut, doubles, integers, kernels, reserve, runOf } from "./machine.js";

/** One column of a matrix that is built by rows: `values` less `shift`, or without them all ones. */
export interface PlacedColumn {
  position: number;
  values: Float64Array | undefined;
  shift: number;
}

/** Writes rows `from..to` of some columns into `out`, `stride` apart. The other columns become zero. */
export function interleave(columns: PlacedColumn[], from: number, to: number, out: Float64Array, stride: number): void {
  const run = runOf(stride);
  clear();
  const table = reserve(2 * columns.length);
  const source = reserve(run * columns.length);
  const matrix = reserve(run * stride);
  for (let row = from; row < to; row += run) {
    const count = Math.min(run, to - row);
    if (columns.length < stride) doubles.fill(0, matrix / 8, matrix / 8 + count * stride);
    for (let j = 0; j < columns.length; j++) {
      integers[table / 4 + 4 * j] = columns[j].position;
      doubles[table / 8 + 2 * j + 1] = columns[j].shift;
      copyOrOnes(source + 8 * j * count, columns[j].values, row, count);
    }
    kernels.interleave(matrix, stride, source, count, table, columns.length);
    copyOut(matrix, out, (row - from) * stride, count * stride);
  }
}

/** Writes Xb into `out`, for the first `rows` rows of X. */
export function predictRows(x: Float64Array, rows: number, b: Float64Array, out: Float64Array): void {
  const p = b.length;
  const run = runOf(p);
  clear();
  const coefficients = copyIn(reserve(p), b, 0, p);
  const fitted = reserve(run);
  const matrix = reserve(run * p);
  for (let row = 0; row < rows; row += run) {
    const count = Math.min(run, rows - row);
    kernels.predict(fitted, copyIn(matrix, x, row * p, count * p), count, p, coefficients);
    copyOut(fitted, out, row, count);
  }
}

/**
 * Writes rows of [X·scale, columns] into `out`. With `coefficients`, p for each column, that is
 * [X, column - Xb]·scale instead.
 */
export function widenRows(
  x: Float64Array,
  rows: number,
  p: number,
  scales: Float64Array | null,
  columns: Float64Array[],
  out: Float64Array,
  coefficients?: Float64Array,
): void {
  const width = p + columns.length;
  const run = runOf(width);
  clear();
  const b = coefficients ? copyIn(reserve(coefficients.length), coefficients, 0, coefficients.length) : 0;
  const factors = reserve(run);
  const fitted = reserve(run);
  const column = reserve(run);
  const narrow = reserve(run * p);
  const wide = reserve(run * width);
  for (let row = 0; row < rows; row += run) {
    const count = Math.min(run, rows - row);
    copyOrOnes(factors, scales, row, count);
    kernels.widen(wide, width, copyIn(narrow, x, row * p, count * p), count, p, factors);
    for (let k = 0; k < columns.length; k++) {
      copyIn(column, columns[k], row, count);
      if (coefficients) {
        kernels.predict(fitted, narrow, count, p, b + 8 * k * p);
        kernels.residuals(column, fitted, factors, count);
      }
      kernels.scatter(wide + 8 * (p + k), width, column, count);
    }
    copyOut(wide, out, row * width, count * width);
  }
}
