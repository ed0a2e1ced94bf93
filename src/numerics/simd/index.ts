/**
 * The loops that touch every value of a batch, in WebAssembly with SIMD. Each call copies its arrays in and out, a
 * run of rows at a time, which costs little next to the loop and leaves no state between calls.
 */
import { KERNELS } from "./compiled.js";

declare const WebAssembly: {
  Memory: new (limits: { initial: number }) => { buffer: ArrayBuffer; grow(pages: number): number };
  Module: new (bytes: Uint8Array) => object;
  Instance: new (
    module: object,
    imports: object,
  ) => { exports: Record<"gram" | "transform" | "scatter" | "predict" | "widen", (...args: number[]) => void> };
};

const memory = new WebAssembly.Memory({ initial: 16 });
const kernels = new WebAssembly.Instance(
  new WebAssembly.Module(Uint8Array.from(atob(KERNELS), (byte) => byte.charCodeAt(0))),
  { env: { memory } },
).exports;
let heap = new Float64Array(memory.buffer);

/** A run of rows has about this many values, and stays in the processor's cache. */
const RUN = 16_384;
/** A kernel may read or write just past an array. */
const SLACK = 8;

const runOf = (width: number): number => 4 * Math.max(16, Math.ceil(RUN / width / 4));

function reserve(values: number): void {
  if (values + SLACK <= heap.length) return;
  memory.grow(Math.ceil((values + SLACK - heap.length) / 8192));
  heap = new Float64Array(memory.buffer);
}

/** As `addGram`, for a number of rows that four divides. */
export function addGramByFours(
  gram: Float64Array,
  n: number,
  a: Float64Array,
  at: number,
  rows: number,
  stride: number,
): void {
  const [first, run] = [n * n + SLACK, runOf(stride)];
  reserve(first + run * stride);
  heap.set(gram.subarray(0, n * n));
  for (let row = 0; row < rows; row += run) {
    const count = Math.min(run, rows - row);
    heap.set(a.subarray(at + row * stride, at + (row + count) * stride), first);
    kernels.gram(0, n, 8 * first, count, stride);
  }
  gram.set(heap.subarray(0, n * n));
}

/** An upper triangular n×n matrix in the form that `transformRows` takes. */
export function paddedTriangle(n: number, entry: (row: number, column: number) => number): Float64Array {
  const padded = 4 * Math.ceil(n / 4);
  return new Float64Array(n * padded).map((_, at) =>
    at % padded < n && at % padded >= Math.floor(at / padded) ? entry(Math.floor(at / padded), at % padded) : 0,
  );
}

/** A ← AT, skipping the zeros of A. */
export function transformRows(a: Float64Array, rows: number, n: number, triangle: Float64Array): void {
  const [row, run] = [triangle.length, runOf(n)];
  const [used, first] = [row + SLACK, row + 2 * n + 2 * SLACK];
  reserve(first + run * n);
  heap.set(triangle);
  for (let from = 0; from < rows; from += run) {
    const count = Math.min(run, rows - from);
    heap.set(a.subarray(from * n, (from + count) * n), first);
    kernels.transform(8 * first, count, n, 0, triangle.length / n, 8 * row, 8 * used);
    a.set(heap.subarray(first, first + count * n), from * n);
  }
}

/** One column of a matrix that is built by rows: `values` less `shift`, or without them all ones. */
export interface PlacedColumn {
  position: number;
  values: Float64Array | undefined;
  shift: number;
}

/** Writes rows `from..to` of some columns into `out`, `stride` apart. The other columns become zero. */
export function interleave(columns: PlacedColumn[], from: number, to: number, out: Float64Array, stride: number): void {
  const run = runOf(stride);
  reserve(run * (stride + 1));
  for (let row = from; row < to; row += run) {
    const count = Math.min(run, to - row);
    if (columns.length < stride) heap.fill(0, run, run + count * stride);
    for (const { position, values, shift } of columns) {
      if (values) heap.set(values.subarray(row, row + count));
      else heap.fill(1, 0, count);
      kernels.scatter(8 * (run + position), stride, 0, count, shift);
    }
    out.set(heap.subarray(run, run + count * stride), (row - from) * stride);
  }
}

/** Writes Xb into `out`, for the first `rows` rows of X. */
export function predictRows(x: Float64Array, rows: number, b: Float64Array, out: Float64Array): void {
  const [p, run] = [b.length, runOf(b.length)];
  const first = p + run + SLACK;
  reserve(first + run * p);
  heap.set(b);
  for (let row = 0; row < rows; row += run) {
    const count = Math.min(run, rows - row);
    heap.set(x.subarray(row * p, (row + count) * p), first);
    kernels.predict(8 * p, 8 * first, count, p, 0);
    out.set(heap.subarray(p, p + count), row);
  }
}

/** Writes each row of X, of p values, times its scale into a wider row of `out`, whose other values are left to the caller. */
export function widenRows(
  x: Float64Array,
  rows: number,
  p: number,
  scales: Float64Array | null,
  out: Float64Array,
  stride: number,
): void {
  const run = runOf(stride);
  const first = run * (p + 1) + SLACK;
  reserve(first + run * stride);
  for (let row = 0; row < rows; row += run) {
    const count = Math.min(run, rows - row);
    if (scales) heap.set(scales.subarray(row, row + count));
    else heap.fill(1, 0, count);
    heap.set(x.subarray(row * p, (row + count) * p), run);
    kernels.widen(8 * first, stride, 8 * run, count, p, 0);
    out.set(heap.subarray(first, first + count * stride), row * stride);
  }
}
