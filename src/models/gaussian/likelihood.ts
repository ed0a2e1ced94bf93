import type { Runtime } from "../../execution/runtime.js";
import { cholesky, logDeterminant, solveUpper } from "../../numerics/cholesky.js";
import { leading, mirrored } from "../../numerics/dense.js";
import { specAt, type Structure } from "../covariance/structure.js";
import { evaluate, type Evaluation, type Statistics } from "./statistics.js";

/** A Gaussian likelihood, as plain data. */
export interface Likelihood {
  structure: Structure;
  statistics: Statistics;
  rows: number;
  logWeights: number;
  restricted: boolean;
}

/** The likelihood at one covariance, maximised over the coefficients and the scale. */
export interface Profile {
  /** -2 log-likelihood; Infinity where the covariance or the information is singular. */
  deviance: number;
  /** The rows, less the coefficients under REML. */
  divisor: number;
  scale: number;
  /** From the coefficients that the statistics were taken about, to the estimate. */
  step: Float64Array;
  /** XᵀV⁻¹X, not yet divided by the scale, and its Cholesky factor. */
  gram: Float64Array;
  factor: Float64Array;
}

export function profileOf(
  { statistics: { width }, rows, logWeights, restricted }: Likelihood,
  evaluation: Evaluation,
): Profile {
  const p = width - 1;
  const gram = mirrored(leading(evaluation.gram, width, p), p);
  const whole = evaluation.gram.slice();
  const isRegular = cholesky(whole, width);
  const factor = leading(whole, width, p);
  const step = whole.slice(p * width, p * width + p);
  solveUpper(factor, p, step);
  const divisor = restricted ? rows - p : rows;
  const scale = whole[width * width - 1] ** 2 / divisor;
  const deviance =
    evaluation.logDeterminant -
    logWeights +
    (restricted ? logDeterminant(factor, p) : 0) +
    divisor * (1 + Math.log(2 * Math.PI * scale));
  return { deviance: isRegular && Number.isFinite(deviance) ? deviance : Infinity, divisor, scale, step, gram, factor };
}

export async function profilesAt(likelihood: Likelihood, points: Float64Array[], runtime: Runtime): Promise<Profile[]> {
  const specs = points.map((point) => specAt(likelihood.structure, point));
  return (await evaluate(likelihood.statistics, specs, runtime)).map((evaluation) => profileOf(likelihood, evaluation));
}
