import type { Dataset } from "../dataset/dataset.js";
import { distinctValues } from "../dataset/levels.js";
import { quantilesOf } from "../dataset/quantiles.js";
import { UndueError } from "../errors.js";
import { familySpecOf, isLinear } from "../families/registry.js";
import { withLearntColumns } from "../terms/design.js";
import type { VariableFacts } from "../terms/learnt-term.js";
import { curveOf, hasPenalty, variableColumn } from "../terms/plan.js";
import { kindOf, type LearntTerm } from "../terms/registry.js";
import { fitIndependent } from "./glm/start.js";
import { leastSquares } from "./least-squares.js";
import type { FitOptions } from "./options.js";
import { solveRobust } from "./robust/solve.js";

/** The search among a term's candidate states stops after this many in a row that do not improve on the best. */
const PATIENCE = 5;

/**
 * The BIC of a fit that treats the n rows as independent; lower is better. It is log(loss) + columns × log(n) / 2n,
 * where the loss is the sum of squares, the robust objective or the deviance. For counts, deviance / 2n takes the place
 * of log(loss).
 */
async function criterion(data: Dataset, options: FitOptions): Promise<number> {
  const bic = (fit: number, rows: number, { design }: Dataset): number =>
    fit + (Math.log(rows) / (2 * rows)) * design.basis.size;
  if (!isLinear(familySpecOf(options))) {
    const { scoring, survey, problem, data: used } = await fitIndependent(data, options, 0.01);
    if (scoring.escape) return Infinity;
    return bic(
      problem.spec.isCount ? scoring.deviance / (2 * survey.rows) : Math.log(scoring.deviance),
      survey.rows,
      used,
    );
  }
  const start = await leastSquares(data);
  const losses = options.loss
    ? [
        (
          await solveRobust(
            start.data,
            options.loss,
            start.estimate,
            start.survey.rows,
            Math.sqrt(start.squares[0] / start.survey.rows),
          )
        ).objective,
      ]
    : start.squares;
  return bic(losses.reduce((sum, loss) => sum + Math.log(loss), 0) / losses.length, start.survey.rows, start.data);
}

function factsOf(data: Dataset, { label, variable }: LearntTerm): VariableFacts {
  const { design, pieces, runtime } = data;
  return {
    label,
    moments: design.moments[variable],
    otherColumns: design.fixed.names.length,
    distinct: (limit) =>
      distinctValues(runtime.store, pieces, variableColumn(design.plan, variable), limit) as number[] | null,
    quantiles: (probabilities) => quantilesOf(data, variable, probabilities),
  };
}

async function withTerm(data: Dataset, term: LearntTerm, options: FitOptions): Promise<Dataset> {
  const withState = (state: unknown): Dataset => ({ ...data, design: withLearntColumns(data.design, term, state) });
  const states = kindOf(term).learn(factsOf(data, term), options)[Symbol.iterator]();
  let best = withState(states.next().value);
  let lowest: number | undefined;
  for (let failures = 0; failures < PATIENCE; failures++) {
    const next = states.next();
    if (next.done) break;
    lowest ??= await criterion(best, options);
    const tried = withState(next.value);
    const value = await criterion(tried, options);
    if (value < lowest) [best, lowest, failures] = [tried, value, -1];
  }
  return best;
}

/** Lets each term such as bs(t) learn its state from the data, and adds its columns. It does nothing a second time. */
export async function learnTerms(original: Dataset, options: FitOptions): Promise<Dataset> {
  const { plan, fixed } = original.design;
  if (options.lambda !== undefined && !hasPenalty(plan))
    throw new UndueError("BAD_OPTION", "--lambda is the penalty of s(). Add s(time) to the formula, or leave it out.");
  if (options.knots !== undefined && !curveOf(plan))
    throw new UndueError("BAD_OPTION", "--knots is for bs() and s(). Add bs(time) to the formula, or leave it out.");
  if (fixed.terms.some((term) => term.learnt)) return original;
  let data = original;
  for (const term of plan.learnt) data = await withTerm(data, term, options);
  return data;
}
