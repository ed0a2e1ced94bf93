import { cholesky, solveLower, solveUpper } from "../../numerics/cholesky.js";
import { addGram, addScaled, dot, identity } from "../../numerics/dense.js";
import type { Integral } from "./integral.js";

/** B = (I + ZᵀWZ)⁻¹ZᵀWX, q×p. Weights are raised to a total of 1, so that a cluster of zeros is centred too. */
function regression(
  { q, z }: Integral,
  weights: Float64Array,
  x: Float64Array,
  stride: number,
  p: number,
): Float64Array {
  const total = weights.reduce((sum, weight) => sum + weight, 1e-300);
  const [b, factor] = [new Float64Array(q * p), identity(q)];
  weights.forEach((weight, i) => {
    for (let a = 0; a < q; a++) {
      const scaled = (weight / Math.min(1, total)) * z[i * q + a];
      for (let j = 0; j < p; j++) b[a * p + j] += scaled * x[i * stride + j];
      for (let c = 0; c <= a; c++) factor[a * q + c] += scaled * z[i * q + c];
    }
  });
  if (!cholesky(factor, q)) return b.fill(0);
  solveLower(factor, q, b, 0, p);
  solveUpper(factor, q, b, 0, p);
  return b;
}

/**
 * Writes an integrated cluster's score, and adds its observed information to a lower triangle, without cancellation.
 *
 * Where the effects take up nearly all that the rows say, the two terms of Louis's identity nearly cancel, and the
 * quadrature's error can exceed what is left. The identity also holds in the effects u + Bβ, for any B: the complete
 * score is then X̃ᵀs + Bᵀu and the complete information X̃ᵀWX̃ + BᵀB, with X̃ = X - ZB. With B the regression of X on Z,
 * both terms are of the size of the result.
 */
export function centredDerivatives(
  integral: Integral,
  nodes: number,
  x: Float64Array,
  stride: number,
  score: Float64Array,
  information: Float64Array,
): void {
  const { q, rows, z, scores, points, posterior, curvatures } = integral;
  const p = score.length;
  const weights = new Float64Array(rows).map((_, i) => Math.max(0, integral.meanOf(curvatures, nodes, i)));
  const b = regression(integral, weights, x, stride, p);
  const [centred, byNode] = [new Float64Array(rows * p), new Float64Array(nodes * p)];
  const column = new Float64Array(q);
  for (let j = 0; j < p; j++) {
    for (let a = 0; a < q; a++) column[a] = b[a * p + j];
    for (let node = 0; node < nodes; node++) byNode[node * p + j] = dot(points, node * q, column, 0, q);
    for (let i = 0; i < rows; i++) {
      const value = x[i * stride + j] - dot(z, i * q, column, 0, q);
      centred[i * p + j] = Math.sqrt(weights[i]) * value;
      for (let node = 0; node < nodes; node++) byNode[node * p + j] += scores[node * rows + i] * value;
    }
    score[j] = 0;
    for (let node = 0; node < nodes; node++) score[j] += posterior[node] * byNode[node * p + j];
    for (let node = 0; node < nodes; node++)
      byNode[node * p + j] = Math.sqrt(posterior[node]) * (byNode[node * p + j] - score[j]);
  }
  const spread = new Float64Array(p * p);
  addGram(spread, p, byNode, 0, nodes);
  addGram(information, p, centred, 0, rows);
  addGram(information, p, b, 0, q);
  addScaled(information, spread, -1);
}
