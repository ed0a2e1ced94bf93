import { clear, copyIn, copyIntegersIn, copyOut, kernels, reserve, RUN } from "./machine.js";

/** Writes asinh(value / unit) to `out`, or NaN where that overflows. */
export function compressColumn(values: Float64Array, unit: number, out: Float64Array): void {
  clear();
  const column = reserve(RUN);
  for (let from = 0; from < values.length; from += RUN) {
    const count = Math.min(RUN, values.length - from);
    kernels.compress(copyIn(column, values, from, count), count, unit);
    copyOut(column, out, from, count);
  }
}

/**
 * Writes four numbers for each cluster: the count, the sum, the least and the greatest of its values. A row is left out
 * if its value or its `mask` is NaN; otherwise the mask is zero. It takes all the rows at once.
 */
export function clusterRanges(
  values: Float64Array,
  mask: Float64Array,
  { clusters, starts }: { clusters: number; starts: Int32Array },
  out: Float64Array,
): void {
  const rows = starts[clusters];
  clear();
  const [column, masks] = [copyIn(reserve(rows), values, 0, rows), copyIn(reserve(rows), mask, 0, rows)];
  const bounds = copyIntegersIn(reserve(clusters), starts, 0, clusters + 1);
  const ranges = reserve(4 * clusters);
  kernels.ranges(ranges, column, masks, bounds, clusters);
  copyOut(ranges, out, 0, 4 * clusters);
}
