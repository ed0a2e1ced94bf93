import type { Runtime } from "../../execution/runtime.js";
import { room } from "../../numerics/buffers.js";
import { cholesky, factored, logDeterminant, solveUpper } from "../../numerics/cholesky.js";
import { addScaled, leading, mirrored, product, sandwich } from "../../numerics/dense.js";
import { specAt, type Structure } from "../covariance/structure.js";
import { penaltyAt, type Penalty } from "./penalty.js";
import { evaluate, type Evaluation, type Statistics } from "./statistics.js";

/** A Gaussian likelihood, as plain data. */
export interface Likelihood {
  structure: Structure;
  statistics: Statistics;
  rows: number;
  logWeights: number;
  restricted: boolean;
  /** Its parameter is the last of a point. */
  penalty?: Penalty;
}

/** The likelihood at one covariance, maximised over the coefficients and the scale. */
export interface Profile {
  /** -2 log-likelihood; Infinity where the covariance or the information is singular. */
  deviance: number;
  /** The rows, less the coefficients under REML. */
  divisor: number;
  scale: number;
  kappa: number;
  /** From the coefficients that the statistics were taken about, to the estimate. */
  step: Float64Array;
  /** XᵀV⁻¹X with any penalty, not yet divided by the scale, and its Cholesky factor. */
  gram: Float64Array;
  factor: Float64Array;
}

let scratch: Float64Array = new Float64Array(0);

/** The numbers of a profile, which are all that a search needs. `whole`, the factor for [X e], lasts until the next call. */
export function profileFigures(
  { statistics: { width }, rows, logWeights, restricted, penalty }: Likelihood,
  evaluation: Evaluation,
  point: Float64Array,
): Pick<Profile, "deviance" | "divisor" | "scale" | "kappa"> & { whole: Float64Array } {
  const p = width - 1;
  const whole = (scratch = room(scratch, width * width));
  whole.set(penalty ? sandwich(penalty.rotation, mirrored(evaluation.gram, width), width) : evaluation.gram);
  const { kappa, scale: givenScale } = penalty
    ? penaltyAt(penalty, point[point.length - 1])
    : { kappa: 0, scale: undefined };
  penalty?.stiffness.forEach((value, j) => (whole[j * (width + 1)] += kappa * value));
  const isRegular = cholesky(whole, width);
  const divisor = restricted ? rows - p + (penalty?.rank ?? 0) : rows;
  const squares = whole[width * width - 1] ** 2;
  const scale = givenScale ?? squares / divisor;
  const deviance =
    evaluation.logDeterminant -
    logWeights +
    (restricted ? logDeterminant(whole, width, p) : 0) +
    divisor * Math.log(2 * Math.PI * scale) +
    squares / scale -
    (penalty ? penalty.rank * Math.log(kappa) : 0);
  return { deviance: isRegular && Number.isFinite(deviance) ? deviance : Infinity, divisor, scale, kappa, whole };
}

export function profileOf(likelihood: Likelihood, evaluation: Evaluation, point: Float64Array): Profile {
  const {
    statistics: { width },
    penalty,
  } = likelihood;
  const p = width - 1;
  const { whole, ...figures } = profileFigures(likelihood, evaluation, point);
  const gram = mirrored(leading(evaluation.gram, width, p), p);
  const factor = leading(whole, width, p);
  const step = whole.slice(p * width, p * width + p);
  solveUpper(factor, p, step);
  if (!penalty) return { ...figures, step, gram, factor };
  return {
    ...figures,
    step: product(Float64Array.of(...step, -1), penalty.rotation, width).subarray(0, p),
    gram,
    factor: factored(addScaled(gram, penalty.matrix, figures.kappa), p) ?? factor,
  };
}

export async function profilesAt(likelihood: Likelihood, points: Float64Array[], runtime: Runtime): Promise<Profile[]> {
  const specs = points.map((point) => specAt(likelihood.structure, point));
  return (await evaluate(likelihood.statistics, specs, runtime)).map((evaluation, i) =>
    profileOf(likelihood, evaluation, points[i]),
  );
}
