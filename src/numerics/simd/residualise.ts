import type { ClusteredRows } from "./clusters.js";
import { clear, copyIn, copyIntegersIn, copyOut, kernels, reserve } from "./machine.js";

/** The effects that `residualiseClusters` takes out. */
export interface ClusterEffects {
  /** Each cluster's own effect: its column, and its penalty. */
  z: Float64Array;
  penalty: number;
  /** Each cluster's block G of the other effects' hat matrix: packed triangles, end to end. */
  blocks: Float64Array;
  /** A row with no more variance left than this is fitted exactly, and becomes zero. */
  floor: number;
}

/**
 * Writes L⁻¹PA to `out` for each cluster's rows A = [X e], where P takes out the cluster's own effect and
 * LLᵀ = P - PGP. Each cluster's XᵀPe goes to `scores`.
 */
export function residualiseClusters(
  { clusters, starts, width, matrix }: ClusteredRows,
  { z, penalty, blocks, floor }: ClusterEffects,
  out: Float64Array,
  scores: Float64Array,
): void {
  const rows = starts[clusters];
  clear();
  const a = copyIn(reserve(rows * width), matrix, 0, rows * width);
  const column = copyIn(reserve(rows), z, 0, rows);
  const bounds = copyIntegersIn(reserve(clusters), starts, 0, clusters + 1);
  const triangles = copyIn(reserve(blocks.length), blocks, 0, blocks.length);
  const sums = reserve(clusters * width);
  kernels.residualise(a, width, column, bounds, clusters, triangles, penalty, floor, sums, reserve(width + rows));
  copyOut(a, out, 0, rows * width);
  copyOut(sums, scores, 0, clusters * (width - 1));
}
