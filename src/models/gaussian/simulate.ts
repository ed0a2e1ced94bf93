import type { ClusterBatch } from "../../dataset/loaded-piece.js";
import { factored } from "../../numerics/cholesky.js";
import { dot, identity, product } from "../../numerics/dense.js";
import type { CovarianceSpec } from "../covariance/spec.js";
import type { Draws } from "../draws.js";
import type { Fit } from "../model.js";
import type { GaussianState } from "./fit.js";

function correlated(
  noise: Float64Array,
  { errors, widths }: CovarianceSpec,
  { rows, time, depth }: ClusterBatch,
): Float64Array {
  if (errors.kind === "exchangeable") {
    const shared = ((Math.sqrt(1 + rows * errors.gamma) - 1) * noise.reduce((a, b) => a + b)) / rows;
    return noise.map((value) => value + shared);
  }
  if (errors.kind === "unstructured" && time) {
    const positions = Array.from(time, (value) => errors.times.indexOf(value));
    const block = Float64Array.from(
      positions.flatMap((i) => positions.map((j) => errors.matrix[i * errors.times.length + j])),
    );
    return product(factored(block, rows) ?? identity(rows), noise, rows);
  }
  for (let row = 1; errors.kind === "ar1" && time && row < rows; row++) {
    const gap = time[row] - time[row - 1];
    const link =
      depth[row] < Math.max(1, widths.length)
        ? 0
        : (errors.isNegative ? (-1) ** gap : 1) * Math.exp(-errors.rate * gap);
    noise[row] = link * noise[row - 1] + Math.sqrt(1 - link * link) * noise[row];
  }
  return noise;
}

export function simulateGaussian(
  { estimate, state: { spec, scale } }: Fit<GaussianState>,
  batch: ClusterBatch,
  draws: Draws,
): Float64Array[] {
  const { x, offset, weights, rows } = batch;
  const p = estimate.length;
  const errors = correlated(
    new Float64Array(rows).map((_, row) => draws.ofRow(row).normal()),
    spec,
    batch,
  );
  const effects = draws.effects(spec.widths, spec.lambda);
  return [
    errors.map(
      (error, row) =>
        dot(x, row * p, estimate, 0, p) +
        (offset?.[row] ?? 0) +
        Math.sqrt(scale) * (effects[row] + error / Math.sqrt(weights?.[row] ?? 1)),
    ),
  ];
}
