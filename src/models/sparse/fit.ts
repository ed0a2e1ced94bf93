import { UndueError } from "../../errors.js";
import { familyOf, isLinear } from "../../families/registry.js";
import { product } from "../../numerics/dense.js";
import type { Design } from "../../terms/design.js";
import { magnitudeOf } from "../../terms/moments.js";
import { absorbsIntercept } from "../../terms/nuisance.js";
import { describeEffects } from "../covariance/structure.js";
import { checkRowCount, perfectFit } from "../gaussian/fit.js";
import { needlessTheta } from "../glm/theta.js";
import type { Fit, Variances } from "../model.js";
import { rivalWarnings } from "../peaks.js";
import { blocksOf } from "./columns.js";
import { optimum, type Optimum } from "./optimum.js";
import { eliminationOf, informationOf, refined, stepped, type Solution } from "./solve.js";
import type { SparseStart } from "./start.js";
import type { Problem, SparseState, Values } from "./state.js";
import { criterionOf, scaleOf } from "./variances.js";

/** With more clusters than this, the variance parameters are as good as known. */
const FEW_CLUSTERS = 2000;

export function variancesOf(design: Design, solution: Solution, { restricted }: Problem): Variances {
  const { values, totals, residualDf } = solution;
  const isMixed = design.effects.length > 0;
  const pearson = values.spec.isCount && !familyOf(values.spec).isQuasi ? 1 : totals.pearson / residualDf;
  const dispersion = isLinear(values.spec) ? scaleOf(solution, restricted || !isMixed)[0] : pearson;
  return { dispersion, ...(isMixed && { randomEffects: describeEffects(design, values.lambda, dispersion) }) };
}

/** The shared effects on the scale of the linear predictor: Λ times those that were fitted. */
function unscaled(design: Design, { effects, lambda }: Values): Float64Array {
  const q = Math.sqrt(lambda.length);
  const result = effects.slice();
  for (const { term, start, end, width, zStart } of blocksOf(design)) {
    if (!term.isRandom) continue;
    const root = new Float64Array(width * width).map(
      (_, at) => lambda[(zStart + (at % width)) * q + zStart + Math.floor(at / width)],
    );
    result.set(product(effects.subarray(start, end), root, width), start);
  }
  return result;
}

function modelName({ effects, nuisance = [] }: Design, { spec }: Values, restricted: boolean): string {
  const [linear, isMixed] = [isLinear(spec), effects.length > 0];
  const kinds = [
    ...(nuisance.some((term) => term.isRandom && term.sharedLevels > 0) ? ["crossed"] : []),
    ...(absorbsIntercept(nuisance) ? ["absorbed"] : []),
  ];
  const details = linear
    ? isMixed && (restricted ? "REML" : "ML")
    : `${spec.family}, ${spec.link} link${isMixed ? ", Laplace" : ""}`;
  const name = `${linear ? "" : "generalised "}linear ${isMixed ? "mixed " : ""}model`;
  return name + (kinds.length > 0 ? ` with ${kinds.join(" and ")} effects` : "") + (details ? ` (${details})` : "");
}

/** Refuses a fit that has nothing to say. */
function checkSolution({ data: { design }, survey }: SparseStart, solution: Solution): void {
  const { deviance, totals, outcome, aliased, values } = solution;
  const response = design.plan.responses[0];
  const { label } = design.plan.variables[response];
  if (
    (outcome === "separated" && aliased.length > 0) ||
    (values.spec.isCount && outcome !== "converged" && deviance < 1e-4)
  )
    throw new UndueError(
      "SEPARATION",
      `complete separation: the terms predict ${label} without error, so their estimates are infinite. Remove the term that gives it away.`,
    );
  if (Number.isNaN(deviance) || aliased.length > 0)
    throw new UndueError(
      "NOT_IDENTIFIABLE",
      `the model cannot be fitted under the ${values.spec.link} link: a mean leaves its range, or a slope has no information. Use another link, or fewer terms.`,
    );
  const size = magnitudeOf(design.moments[response]);
  const isPerfect = isLinear(values.spec)
    ? !(Math.sqrt(deviance / survey.weights) > 1e-13 * size)
    : totals.pearson < 1e-22 * survey.weights * familyOf(values.spec).residualScale(size);
  if (isPerfect) throw perfectFit(label);
}

function warningsOf({ solution, converged }: Optimum, { canOverdisperse }: SparseStart): string[] {
  if (solution.outcome === "separated")
    return [
      "separation: some rows are predicted without error, so some estimates are infinite and the figures for them mean nothing. Merge levels, or remove a term.",
    ];
  if (!converged)
    return [
      "the fit did not converge, so the results are rough. The terms may predict some rows without error: use fewer, or another link.",
    ];
  const ratio = solution.totals.pearson / solution.residualDf;
  const isOverdispersed = ratio > Math.max(1.2, 1 + 4 * Math.sqrt(2 / solution.residualDf));
  return canOverdisperse && solution.values.spec.isCount && isOverdispersed
    ? [
        `the counts vary ${ratio.toPrecision(3)} times as much as the family allows (overdispersion), so p-values are too small. Use the audit, or robustStandardErrors.`,
      ]
    : [];
}

export async function fitSparse(start: SparseStart): Promise<Fit<SparseState>> {
  const { data, survey, problem, first, spec } = start;
  const { design } = data;
  const [linear, isMixed] = [isLinear(spec), design.effects.length > 0];
  checkRowCount(survey.rows, survey.rows - first.residualDf);
  const plain = linear ? await refined(data, problem, first) : undefined;
  if (plain) checkSolution(start, plain);
  const found: Optimum =
    plain && !isMixed
      ? { solution: plain, converged: true }
      : await optimum(data, problem, plain?.values ?? stepped(first));
  const { solution, saturated = start.saturated } = found;
  checkSolution(start, solution);

  const { values, residualDf, deviance } = solution;
  // As in R, a linear model has the unbiased variance and the full likelihood.
  const restricted = problem.restricted || !isMixed;
  const variances = variancesOf(design, solution, problem);
  const information = informationOf(solution).map((value) => value / variances.dispersion);
  const criterion = criterionOf(solution, restricted && isMixed);
  const sensitivities = (linear && survey.clusters <= FEW_CLUSTERS && (await found.sensitivities?.())) || [];
  return {
    model: "sparse",
    state: {
      ...eliminationOf(solution),
      values,
      problem,
      likelihood: { rows: survey.rows, restricted },
      sensitivities,
      peaks: found.peaks?.map(({ point }) => point),
    },
    estimate: values.slopes,
    crossingEffects: unscaled(design, values),
    ...(!linear && { outcome: values.spec }),
    residualDf,
    information,
    report: {
      model: modelName(design, values, restricted),
      converged: found.converged,
      warnings: [
        ...(design.nuisance ?? [])
          .filter(({ source }) => "variable" in source)
          .map(
            ({ name }) =>
              `${name} has so many levels that it is absorbed: neither they nor the intercept are reported.`,
          ),
        ...warningsOf(found, start),
        ...needlessTheta(design, values.spec),
        ...(found.peaks ? rivalWarnings(found.peaks, information) : []),
      ],
      ...variances,
      ...(values.spec.theta !== undefined && { theta: values.spec.theta }),
      ...(!isMixed && !linear && { deviance }),
      logLikelihood: linear
        ? (survey.logWeights - criterion) / 2
        : familyOf(values.spec).logLikelihood?.({ ...survey, deviance: criterion, saturated }),
    },
  };
}
