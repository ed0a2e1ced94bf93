import { fold, samplePiece, type Dataset } from "../../dataset/dataset.js";
import { UndueError } from "../../errors.js";
import { rowsOf } from "../../execution/piece.js";
import { LinkedFamily } from "../../families/linked-family.js";
import { familyOf, familySpecOf } from "../../families/registry.js";
import { factored, invertFactored } from "../../numerics/cholesky.js";
import { dot, identity, leading, product, sandwich } from "../../numerics/dense.js";
import { keptNames, toOriginal } from "../../terms/basis.js";
import { checkRowCount, perfectFit } from "../gaussian/fit.js";
import { checkOutcome, type CheckedOutcome } from "../generalised/outcome.js";
import { lastEstimate } from "../last-fit.js";
import { leastSquares } from "../least-squares.js";
import type { FitOptions } from "../options.js";
import type { Survey } from "../survey.js";
import { fisherScoring, scoringPass, stepOf, type Scoring, type ScoringProblem } from "./scoring.js";
import { scoringWithTheta } from "./theta.js";

/** The fit under independence, which is a generalised linear model, and where GEE and mixed models start. */
export interface Independent extends Omit<CheckedOutcome, "spec"> {
  survey: Survey;
  problem: ScoringProblem;
  scoring: Scoring;
  warnings: string[];
}

/** The coefficients that move along the way of escape, judged on the scale of their least-squares errors. */
function escaping({ design: { fixed, basis } }: Dataset, metric: Float64Array, escape: Float64Array): string {
  const p = basis.size;
  const transform = toOriginal(basis);
  const spread = sandwich(transform, invertFactored(factored(metric, p) ?? identity(p), p), p);
  const sizes = product(transform, escape, p).map((value, j) => Math.abs(value) / Math.sqrt(spread[j * p + j]));
  const names = keptNames(fixed, basis).filter((_, j) => sizes[j] > 0.01 * Math.max(...sizes));
  return names.slice(0, 8).join(", ") + (names.length > 8 ? ", ..." : "");
}

/** On large data, a rough fit to one piece saves several passes over all. It is no start if that piece is unlike the rest. */
async function fromOnePiece(data: Dataset, problem: ScoringProblem): Promise<Float64Array | undefined> {
  const part = samplePiece(data);
  if (!part) return undefined;
  const [p, share] = [data.design.basis.size, rowsOf(part.pieces) / problem.rows];
  const { step, information } = stepOf(
    (await fold(part, scoringPass, { spec: problem.spec, coefficients: new Float64Array(p), isStart: true })).gram,
    p,
  );
  const inverse = step && invertFactored(factored(information, p) ?? identity(p), p);
  // The mean variance of η over all rows is small only if the piece covers them.
  if (!inverse || !(dot(inverse, 0, problem.metric, 0, p * p) < 0.01 * problem.rows)) return undefined;
  const rough = await fisherScoring(part, { ...problem, rows: problem.rows * share }, [step], 1);
  return rough?.converged && !rough.escape ? rough.estimate : undefined;
}

export async function fitIndependent(original: Dataset, options: FitOptions, tolerance?: number): Promise<Independent> {
  const { spec, ...outcome } = await checkOutcome(
    original,
    familySpecOf(options),
    options.method === "gee" || options.correlation !== undefined,
  );
  const { data, survey } = await leastSquares(outcome.data);
  const { basis, fixed, plan, moments } = data.design;
  const p = basis.size;
  checkRowCount(survey.rows, p);
  const problem = {
    spec,
    rows: survey.rows,
    metric: leading(survey.gram, p + plan.responses.length, p).map((value) => (value * survey.rows) / survey.weights),
    lightness: Math.min(1, survey.weights / survey.rows),
  };

  // R's start may leave the family's range under a bounded link. The overall mean does so only with an offset, which a
  // shift of the intercept makes up for.
  const last = lastEstimate(data) ?? (await fromOnePiece(data, problem));
  const step =
    last ??
    stepOf((await fold(data, scoringPass, { spec, coefficients: new Float64Array(p), isStart: true })).gram, p).step;
  const [mean, failures] = plan.responses.map((variable) => moments[variable].mean);
  const level = new Float64Array(p).with(
    0,
    fixed.intercept ? new LinkedFamily(spec).predictor(failures === undefined ? mean : mean / (mean + failures)) : 0,
  );
  const shifted = Array.from({ length: fixed.intercept ? 20 : 0 }, (_, i) =>
    level.with(0, level[0] + (familyOf(spec).hasTrials ? -1 : 1) * 4 ** (i - 2) * Math.abs(level[0])),
  );
  const found = await scoringWithTheta(data, problem, [...(step ? [step] : []), level, ...shifted], tolerance);
  if (!found)
    throw new UndueError(
      "NOT_IDENTIFIABLE",
      `no start keeps every mean in the range of the ${spec.family} family under the ${spec.link} link. Use another link.`,
    );

  const { scoring, saturated = outcome.saturated } = found;
  const { label } = plan.variables[plan.responses[0]];
  const warnings: string[] = [];
  if (scoring.escape) {
    const names = escaping(data, problem.metric, scoring.escape);
    if (scoring.deviance < 1e-4 * problem.lightness)
      throw new UndueError(
        "SEPARATION",
        `complete separation: the terms predict ${label} without error, so the estimates of ${names} are infinite. Remove the term that gives it away, or check that it varies.`,
      );
    warnings.push(
      `separation: some rows' ${label} is predicted without error, so ${names} cannot be estimated and the figures for them mean nothing. Merge levels that have one outcome only, or remove the term.`,
    );
  } else if (!scoring.converged)
    warnings.push(
      "the fit did not converge, so the results are rough. A mean may be at the edge of its range: try another link, or fewer terms.",
    );
  else if (scoring.pearson < 1e-22 * survey.weights * familyOf(spec).residualScale(mean)) throw perfectFit(label);
  return { ...outcome, data, survey, problem: found.problem, scoring, saturated, warnings };
}

export const describeFamily = ({ spec }: ScoringProblem): string => `${spec.family}, ${spec.link} link`;
