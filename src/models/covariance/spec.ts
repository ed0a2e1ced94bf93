import { Autoregressive } from "./autoregressive.js";
import { independent, type Covariance } from "./covariance.js";
import { NestedEffects } from "./nested-effects.js";
import { RankOne } from "./rank-one.js";
import { Unstructured } from "./unstructured.js";

export type ErrorSpec =
  | { kind: "independence" }
  /** V = I + γ11ᵀ, so the correlation is γ / (1 + γ). */
  | { kind: "exchangeable"; gamma: number }
  | { kind: "ar1"; rate: number; isNegative: boolean }
  | { kind: "unstructured"; times: number[]; matrix: Float64Array };

/** A covariance with its values, as plain data. */
export interface CovarianceSpec {
  /** The number of random effects at each level, outermost first. */
  widths: number[];
  /** Whether there is one level, and its groups are the clusters themselves. */
  isFlat: boolean;
  /** The effects have covariance ΛΛᵀ, in units of the dispersion. */
  lambda: Float64Array;
  errors: ErrorSpec;
}

/** In `reduced` clusters, the column of ones that exchangeable errors imply has been rotated, and stands in z. */
export function covarianceOf({ widths, isFlat, lambda, errors }: CovarianceSpec, reduced = false): Covariance {
  if (errors.kind === "exchangeable") return new RankOne(errors.gamma, reduced);
  if (errors.kind === "unstructured") return new Unstructured(errors.times, errors.matrix);
  const base =
    errors.kind === "ar1"
      ? new Autoregressive(errors.rate, errors.isNegative, Math.max(1, widths.length))
      : independent;
  if (widths.length === 0) return base;
  return isFlat && lambda.length === 1 && base === independent
    ? new RankOne(lambda[0] ** 2, true)
    : new NestedEffects(widths, lambda, base);
}
