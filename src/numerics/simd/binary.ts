import { clear, copyIn, copyOut, kernels, reserve, RUN } from "./machine.js";

type Columns<Name extends string> = Record<Name, Float64Array>;

/** The Pearson rows of 0/1 outcomes under the logit link, where a scale is √(w·μ(1 - μ)). Returns the deviance. */
export function logitRows(
  { eta, y, weights }: Columns<"eta" | "y" | "weights">,
  rows: number,
  { means, residuals, scales }: Columns<"means" | "residuals" | "scales">,
): number {
  clear();
  const first = reserve(RUN);
  const second = reserve(RUN);
  const third = reserve(RUN);
  let deviance = 0;
  for (let row = 0; row < rows; row += RUN) {
    const count = Math.min(RUN, rows - row);
    deviance += kernels.logit(
      copyIn(first, eta, row, count),
      copyIn(second, y, row, count),
      copyIn(third, weights, row, count),
      count,
    );
    copyOut(first, means, row, count);
    copyOut(second, residuals, row, count);
    copyOut(third, scales, row, count);
  }
  return deviance;
}

/** P(Σ termsᵢⱼ·bᵢbⱼ ≥ t), summed over j ≤ i, for independent bits that are set with these chances. It takes O(2ⁿ). */
export function bitFormTail(terms: Float64Array, chances: Float64Array, t: number): number {
  const n = chances.length;
  const inner = Math.max(Math.min(n, 8), Math.ceil(n / 2));
  clear();
  const form = copyIn(reserve(n * n), terms, 0, n * n);
  return kernels.enumerate(form, copyIn(reserve(n), chances, 0, n), n, t, inner, reserve(5 << inner));
}
