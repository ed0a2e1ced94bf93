import { UndueError } from "../../errors.js";
import type { Runtime } from "../../execution/runtime.js";
import { invertFactored } from "../../numerics/cholesky.js";
import { addScaled, dot } from "../../numerics/dense.js";
import type { Minimum } from "../../numerics/minimise.js";
import { roughnessOf } from "../../terms/curve.js";
import { magnitudeOf } from "../../terms/moments.js";
import type { CovarianceSpec } from "../covariance/spec.js";
import { describeVariance, specAt, startingPoints, structureOf, tooFewRows } from "../covariance/structure.js";
import { lastParameters } from "../last-fit.js";
import type { LeastSquares } from "../least-squares.js";
import type { Fit } from "../model.js";
import type { FitOptions } from "../options.js";
import { rivalWarnings } from "../peaks.js";
import type { Expansion } from "./expansion.js";
import { profilesAt, type Likelihood, type Profile } from "./likelihood.js";
import { penaltyOf, penaltyStarts, type Penalty } from "./penalty.js";
import { isCostly, searchPeaks } from "./search.js";
import type { GaussianStart } from "./start.js";
import { collectStatistics } from "./statistics.js";
import { recentred } from "./unstructured-fit.js";

export interface GaussianState {
  likelihood: Likelihood;
  /** The coefficients that the statistics were taken about. */
  about: Float64Array;
  point: Float64Array;
  spec: CovarianceSpec;
  scale: number;
  /** How F⁻¹ changes along independent directions of the variance parameters, for one standard error of each. */
  sensitivities: Float64Array[];
  /** The lower peaks of the likelihood. */
  rivals?: Float64Array[];
  expansion?: Expansion;
}

/** With more clusters than this, the variance parameters are as good as known. */
const FEW_CLUSTERS = 2000;

/** The state goes with every task, so it keeps no expansion of cross-products wider than this. */
const WIDEST_EXPANSION = 64;

async function sensitivitiesOf(
  likelihood: Likelihood,
  { point, spread }: Minimum,
  runtime: Runtime,
): Promise<Float64Array[]> {
  const step = 1e-3;
  const points = spread.flatMap((direction) => [step, -step].map((by) => addScaled(point.slice(), direction, by)));
  const covariances = (await profilesAt(likelihood, points, runtime)).map(({ factor, scale, step }) =>
    invertFactored(factor, step.length).map((value) => value * scale),
  );
  // The deviance is twice the negative log-likelihood, so a standard error is √2 times the spread.
  return spread.map((_, a) =>
    addScaled(covariances[2 * a], covariances[2 * a + 1], -1).map((value) => (value * Math.SQRT2) / (2 * step)),
  );
}

export function perfectFit(label: string): UndueError {
  return new UndueError(
    "PERFECT_FIT",
    `the model fits ${label} perfectly, so no unit can stand out. Check that it varies, and is not computed from the terms.`,
  );
}

export function checkRowCount(rows: number, p: number): void {
  if (rows <= p)
    throw new UndueError(
      "PERFECT_FIT",
      `${rows} rows fit ${p} coefficients perfectly, so no unit can stand out. Use more rows or fewer terms.`,
    );
}

/** Residuals this small, next to the response itself, are rounding. */
export function checkResiduals({ data: { design }, survey, squares }: LeastSquares): void {
  checkRowCount(survey.rows, design.basis.size - (roughnessOf(design)?.rank ?? 0));
  design.plan.responses.forEach((variable, k) => {
    if (!(Math.sqrt(squares[k] / survey.weights) > 1e-13 * magnitudeOf(design.moments[variable])))
      throw perfectFit(design.plan.variables[variable].label);
  });
}

/** λ, and the trace of the hat matrix. */
function smoothness(
  { matrix, lambda }: Penalty,
  { kappa, scale, factor, step }: Profile,
): { lambda: number; effectiveDf: number } {
  const p = step.length;
  return {
    lambda: lambda ?? kappa / scale,
    effectiveDf: p - kappa * dot(invertFactored(factor, p), 0, matrix, 0, p * p),
  };
}

function modelName({ structure: { widths, errors }, restricted }: Likelihood): string {
  const method = restricted ? "REML" : "ML";
  if (errors.kind === "independence") return widths.length > 0 ? `linear mixed model (${method})` : "linear model";
  return `linear ${widths.length > 0 ? "mixed " : ""}model with ${errors.kind} errors (${method})`;
}

export async function fitGaussian(start: GaussianStart, options: FitOptions): Promise<Fit<GaussianState>> {
  checkResiduals(start);
  const { data, survey } = start;
  const { design, runtime } = data;
  const structure = await structureOf(data, survey, options.correlation ?? "independence");
  const isPlain = structure.widths.length === 0 && structure.errors.kind === "independence";
  const about = isPlain || start.statistics ? start.about : start.estimate;
  const statistics = isPlain
    ? { width: design.basis.size + 1, fixed: survey.gram, blocks: [] }
    : (start.statistics ?? (await collectStatistics(data, structure, about)));
  let likelihood: Likelihood = {
    structure,
    statistics,
    rows: survey.rows,
    logWeights: survey.logWeights,
    restricted: options.method !== "ml",
    penalty: penaltyOf(design, survey.gram, about, start.squares[0] / survey.rows, options.lambda),
  };
  if (structure.errors.kind === "unstructured")
    likelihood = await recentred(likelihood, structure.errors, survey.clusters, runtime);

  const { penalty } = likelihood;
  const starts = startingPoints(structure).flatMap((first) =>
    penalty ? penaltyStarts(penalty).map((u) => Float64Array.of(...first, u)) : [first],
  );
  const last = structure.errors.kind === "unstructured" ? undefined : lastParameters(data, starts[0].length);
  if (last) starts.push(Float64Array.from(last));
  const deviances = (await profilesAt(likelihood, starts, runtime)).map((profile) => profile.deviance);
  const { peaks, lines } = await searchPeaks(likelihood, [starts[deviances.indexOf(Math.min(...deviances))]], runtime);
  const [minimum, ...rivals] = peaks;
  const point = minimum.point.map((u, i) => (i < structure.cells.length && Math.abs(u) < 1e-6 ? 0 : u));
  const [profile]: Profile[] = await profilesAt(likelihood, [point], runtime);
  const response = design.plan.responses[0];
  const isVanishing =
    profile.scale < 1e-22 * (start.squares[0] / survey.rows) ||
    (!minimum.converged && profile.scale < 1e-12 * (start.squares[0] / survey.rows));
  if (profile.deviance === Infinity || isVanishing)
    throw perfectFit(`${design.plan.variables[response].label} within each cluster`);

  const spec = specAt(likelihood.structure, point);
  const sensitivities =
    !isPlain && survey.clusters <= FEW_CLUSTERS ? await sensitivitiesOf(likelihood, minimum, runtime) : [];
  // As in R, a linear model's log-likelihood is the full one.
  const [{ deviance }] =
    isPlain && !penalty ? await profilesAt({ ...likelihood, restricted: false }, [point], runtime) : [profile];
  const { stencil } = minimum;
  const keepsExpansion = stencil && rivals.length === 0 && isCostly(likelihood) && statistics.width <= WIDEST_EXPANSION;
  const information = profile.gram.map((value) => value / profile.scale);
  const warnings = [...tooFewRows(design, survey), ...rivalWarnings(peaks, information)];
  if (!minimum.converged)
    warnings.push(
      "the variance parameters did not converge, so the results are rough. Use fewer random effects or a simpler correlation.",
    );
  return {
    model: "gaussian",
    parameters: point,
    state: {
      likelihood,
      about,
      point,
      spec,
      scale: profile.scale,
      sensitivities,
      rivals: rivals.map((peak) => peak.point),
      ...(keepsExpansion && { expansion: { stencil, lines } }),
    },
    estimate: addScaled(about.slice(), profile.step),
    residualDf: survey.rows - design.basis.size + (penalty?.rank ?? 0),
    information,
    report: {
      model: `${penalty ? "partial " : ""}${modelName(likelihood)}`,
      converged: minimum.converged,
      warnings,
      ...describeVariance(design, spec, profile.scale, structure.errors),
      ...(penalty ? smoothness(penalty, profile) : { logLikelihood: -deviance / 2 }),
    },
  };
}
