import type { Dataset } from "../../dataset/dataset.js";
import { UndueError } from "../../errors.js";
import { familyOf, familySpecOf, isLinear } from "../../families/registry.js";
import { beyondLimit, LIMITS } from "../../limits.js";
import { withoutColumns } from "../../terms/basis.js";
import type { Design } from "../../terms/design.js";
import { effectCount } from "../../terms/effects.js";
import { absorbsIntercept } from "../../terms/nuisance.js";
import { hasPenalty } from "../../terms/plan.js";
import { checkOutcome, type CheckedOutcome } from "../generalised/outcome.js";
import { leastSquares } from "../least-squares.js";
import type { FitOptions } from "../options.js";
import type { Survey } from "../survey.js";
import { blocksOf } from "./columns.js";
import { pruned } from "./prune.js";
import { solveAt, type Solution } from "./solve.js";
import type { Problem } from "./state.js";

const unsupported = (message: string): UndueError => new UndueError("UNSUPPORTED_MODEL", message);

function checkModel(design: Design, options: FitOptions): void {
  const { plan, effects, nuisance = [] } = design;
  const spec = familySpecOf(options);
  const linear = isLinear(spec);
  const { loss, method, correlation = "independence", quadrature = 1 } = options;
  const what = `the effects of ${nuisance.map((term) => term.name).join(" and ")}`;
  if (
    loss ||
    method === "gee" ||
    correlation !== "independence" ||
    hasPenalty(plan) ||
    (linear && plan.responses.length > 1)
  )
    throw unsupported(
      `${what} are absorbed or crossed, so the model takes one response, and no --loss, --correlation, GEE or s(). Leave that out, or write them as factor() terms.`,
    );
  if (quadrature > 1)
    throw new UndueError("BAD_OPTION", `${what} are integrated by the Laplace approximation. Leave out --quadrature.`);
  if (!linear && effects.length > 0) {
    const { isDiscrete, isQuasi, mixedLinks } = familyOf(spec);
    if (!isDiscrete || isQuasi || absorbsIntercept(nuisance))
      throw unsupported(
        `a generalised mixed model with ${what} needs --family binomial, poisson or negative-binomial, and no factor of over ${LIMITS.levels} levels. Use one grouping, or a linear model of the logarithm.`,
      );
    if (!mixedLinks.includes(spec.link))
      throw unsupported(`a mixed model cannot use the ${spec.link} link. Use ${mixedLinks.join(" or ")}.`);
  }
  if ((blocksOf(design).at(-1)?.end ?? 0) > LIMITS.crossingLevels)
    throw beyondLimit(
      `${nuisance.flatMap((term) => (term.sharedLevels > 0 ? [term.name] : [])).join(" and ")}: too many effects cross the clusters`,
      LIMITS.crossingLevels,
      "Make the grouping with most levels the --cluster, or merge levels.",
    );
}

/** Nested groupings come without nuisance terms, since a linear model has a faster way with them. */
function withNuisance(design: Design): Design {
  const nested = design.effects.map(({ grouping }) => ({
    name: design.plan.groupings[grouping].name,
    source: { grouping },
    sharedLevels: 0,
    isRandom: true,
  }));
  return { ...design, nuisance: design.nuisance ?? nested };
}

async function usableRows(original: Dataset, options: FitOptions): Promise<CheckedOutcome> {
  const family = familySpecOf(options);
  const checked = await checkOutcome(original, family, false);
  if (!absorbsIntercept(original.design.nuisance)) return checked;
  const { data, kept, ...counts } = await pruned(checked.data, checked.spec);
  const total = counts.singleton + counts.constantOutcome;
  if (total === 0) return checked;
  if (kept === 0)
    throw new UndueError(
      "NO_ROWS",
      "no rows are left: each is alone in an absorbed level, or in one whose outcome never varies. Absorb a coarser effect.",
    );
  const dropped = { ...data.dropped };
  for (const [reason, rows] of Object.entries(counts)) if (rows > 0) dropped[reason] = (dropped[reason] ?? 0) + rows;
  const warnings = [...data.warnings];
  if (counts.constantOutcome > 0)
    warnings.push(
      `left out ${counts.constantOutcome} rows of absorbed levels whose counts are all zero, or all successes. They say nothing of the slopes, and are not judged.`,
    );
  return checkOutcome({ ...data, dropped, warnings }, family, false);
}

export interface SparseStart extends CheckedOutcome {
  survey: Survey;
  problem: Problem;
  /** The first normal equations, with every variance at zero. */
  first: Solution;
}

/** Checks the model and the response, drops the rows that say nothing, and drops the columns that effects determine. */
export async function sparseStart(original: Dataset, options: FitOptions): Promise<SparseStart> {
  const design = withNuisance(original.design);
  checkModel(design, options);
  const outcome = await usableRows({ ...original, design }, options);
  const { data: surveyed, survey } = await leastSquares(outcome.data);
  const stride = Math.sqrt(survey.gram.length);
  const linear = isLinear(outcome.spec);
  let { basis } = surveyed.design;
  let sizes = new Float64Array(basis.size).map((_, j) => survey.gram[j * stride + j] / survey.weights);
  for (let aliased = absorbsIntercept(design.nuisance) ? [0] : []; ;) {
    basis = withoutColumns(basis, aliased);
    sizes = sizes.filter((_, j) => !aliased.includes(j));
    if (basis.size === 0)
      throw new UndueError(
        "NOT_IDENTIFIABLE",
        "the absorbed effects determine every term, so no slope is left. Add a term that varies within their levels.",
      );
    const data = { ...surveyed, design: { ...surveyed.design, basis } };
    const unit = linear ? Math.sqrt(survey.rows / survey.weights) : 0.5;
    const problem = { sizes, unit, restricted: options.method !== "ml" };
    const values = {
      spec: outcome.spec,
      lambda: new Float64Array(effectCount(design.effects) ** 2),
      slopes: new Float64Array(basis.size),
      effects: new Float64Array(blocksOf(design).at(-1)?.end ?? 0),
    };
    const first = await solveAt(data, problem, values, undefined, !linear);
    if (first.aliased.length === 0) return { ...outcome, data, survey, problem, first };
    aliased = first.aliased;
  }
}
