import { clear, copyIn, copyIntegersIn, copyOrOnes, copyOut, kernels, reserve, RUN } from "./machine.js";

/** Rows of `width` values. Cluster c has rows `starts[c]..starts[c + 1]`, and the first starts at 0. */
export interface ClusteredRows {
  clusters: number;
  starts: Int32Array;
  width: number;
  matrix: Float64Array;
}

/** The kernels here take all the rows at once, so they are not for a huge cluster. A single one would gain nothing. */
export const suitsKernels = ({ clusters, starts, width }: ClusteredRows): boolean =>
  clusters > 1 && starts[clusters] * width <= 8 * RUN;

/**
 * A ← (I + γzzᵀ)^-½ A in each cluster, where a missing z is all ones; an infinite γ projects z out. `along` gets each
 * cluster's |z|, and its row zᵀA/|z| from before the change.
 */
export function shrinkClusters(
  { clusters, starts, width, matrix }: ClusteredRows,
  z: Float64Array | null,
  gamma: number,
  along?: { lengths: Float64Array; matrix: Float64Array },
): void {
  const rows = starts[clusters];
  clear();
  const a = copyIn(reserve(rows * width), matrix, 0, rows * width);
  const column = copyOrOnes(reserve(rows), z, 0, rows);
  const bounds = copyIntegersIn(reserve(clusters), starts, 0, clusters + 1);
  const lengths = reserve(clusters);
  const sums = reserve(clusters * width);
  kernels.shrink(a, width, column, bounds, clusters, gamma, lengths, sums);
  copyOut(a, matrix, 0, rows * width);
  if (!along) return;
  copyOut(lengths, along.lengths, 0, clusters);
  copyOut(sums, along.matrix, 0, clusters * width);
}

/** For each cluster's rows [A u], with p columns in A: Aᵀu goes to `scores`, and |A|² and |u|² to `squares`. It returns a function that gives a cluster's |AᵀA|², until another kernel runs. */
export function scoreClusters(
  { clusters, starts, width, matrix }: ClusteredRows,
  p: number,
  scores: Float64Array,
  squares: Float64Array,
): (cluster: number) => number {
  const size = p * (width - p);
  clear();
  const a = copyIn(reserve(starts[clusters] * width), matrix, 0, starts[clusters] * width);
  const bounds = copyIntegersIn(reserve(clusters), starts, 0, clusters + 1);
  const products = reserve(clusters * size);
  const sums = reserve(2 * clusters);
  kernels.scores(a, width, p, bounds, clusters, products, sums);
  copyOut(products, scores, 0, clusters * size);
  copyOut(sums, squares, 0, 2 * clusters);
  return (c) => kernels.hatSquares(a + 8 * starts[c] * width, width, p, starts[c + 1] - starts[c]);
}
