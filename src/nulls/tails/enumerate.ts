import { dot } from "../../numerics/dense.js";
import { bitFormTail } from "../../numerics/simd/binary.js";
import type { Mixture } from "./mixture.js";

/**
 * P(|z|² ≥ t) over every outcome of some independent binary rows. A row's bit is set if it has its less likely
 * outcome, so that the terms of a row that hardly ever changes do not cancel.
 */
export function enumeratedTail({ k, rows, vectors, laws }: Mixture, t: number): number {
  const chances = new Float64Array(rows);
  const steps = new Float64Array(rows * k);
  const likeliest = new Float64Array(k);
  for (let i = 0; i < rows; i++) {
    const { mean } = laws[i];
    chances[i] = Math.min(mean, 1 - mean);
    for (let j = 0; j < k; j++) {
      steps[i * k + j] = mean > 0.5 ? -vectors[i * k + j] : vectors[i * k + j];
      likeliest[j] -= chances[i] * steps[i * k + j];
    }
  }
  const terms = new Float64Array(rows * rows);
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < i; j++) terms[i * rows + j] = 2 * dot(steps, i * k, steps, j * k, k);
    terms[i * rows + i] = dot(steps, i * k, steps, i * k, k) + 2 * dot(steps, i * k, likeliest, 0, k);
  }
  return bitFormTail(terms, chances, t - dot(likeliest, 0, likeliest, 0, k));
}
