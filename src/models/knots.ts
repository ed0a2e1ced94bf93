import { curveTerm, withSpline } from "../design/curve.js";
import { splineOf } from "../design/spline.js";
import { UndueError } from "../errors.js";
import { variableColumn } from "../formula/plan.js";
import type { FitOptions } from "../options.js";
import type { Dataset } from "../prepare/dataset.js";
import { distinctValues } from "../prepare/levels.js";
import { quantilesOf } from "../prepare/quantiles.js";
import { familyOf } from "./generalised/family.js";
import { fitIndependent } from "./glm/start.js";
import { leastSquares } from "./least-squares.js";
import { solveRobust } from "./robust/solve.js";

/** s(t) has a knot at each of up to this many distinct times, and beyond that this many at quantiles. */
const EVERY_TIME = 50;
const QUANTILE_KNOTS = 30;
/** Knots closer than this share of the range would make the penalty too stiff to compute with. */
const CLOSEST = 1e-3;
/** BIC tries up to this many interior knots, and stops after this many in a row that are no better. */
const MOST_TRIED = 30;
const PATIENCE = 5;

const evenly = (count: number): number[] => Array.from({ length: count + 2 }, (_, i) => i / (count + 1));

function smoothingKnots(
  data: Dataset,
  variable: number,
  distinct: number[] | null,
  interior: number | undefined,
): number[] {
  const all =
    distinct && interior === undefined ? distinct : quantilesOf(data, variable, evenly(interior ?? QUANTILE_KNOTS - 2));
  const [low, high] = [all[0], all[all.length - 1]];
  const knots = [low];
  for (const knot of all)
    if (Math.min(knot - knots[knots.length - 1], high - knot) >= CLOSEST * (high - low)) knots.push(knot);
  return [...knots, ...(knots.length === 1 ? [(low + high) / 2] : []), high];
}

function withRegressionSpline(data: Dataset, variable: number, interior: number): Dataset {
  const all = quantilesOf(data, variable, evenly(interior));
  const [low, high] = [all[0], all[all.length - 1]];
  const inside = all.filter((knot, i) => knot > low && knot < high && knot !== all[i - 3]);
  return { ...data, design: withSpline(data.design, splineOf(variable, [low, ...inside, high], false)) };
}

/** log Σρ(r) + columns × log(n) / 2n, under independence. For counts it is the usual BIC, on that scale. */
async function criterion(data: Dataset, options: FitOptions): Promise<number> {
  const bic = (fit: number, rows: number, { design }: Dataset): number =>
    fit + (Math.log(rows) / (2 * rows)) * design.basis.size;
  if (familyOf(options).link !== "identity" || (options.family ?? "gaussian") !== "gaussian") {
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

/** Gives the formula's curve its knots and columns, unless it has them. */
export async function withCurve(data: Dataset, options: FitOptions): Promise<Dataset> {
  const { plan, fixed, moments } = data.design;
  if (options.lambda !== undefined && !plan.curve?.isSmoothing)
    throw new UndueError("BAD_OPTION", "--lambda is the penalty of s(). Add s(time) to the formula, or leave it out.");
  if (options.knots !== undefined && !plan.curve)
    throw new UndueError("BAD_OPTION", "--knots is for bs() and s(). Add bs(time) to the formula, or leave it out.");
  if (!plan.curve || curveTerm(fixed)) return data;
  const { variable, isSmoothing, label } = plan.curve;
  const distinct = distinctValues(data.runtime.store, data.pieces, variableColumn(plan, variable), EVERY_TIME) as
    number[] | null;
  if (distinct && distinct.length < (isSmoothing ? 3 : 4))
    throw new UndueError(
      "NOT_IDENTIFIABLE",
      `${label} has only ${distinct.length} distinct values, too few for a curve. Use a straight line or factor().`,
    );
  if (isSmoothing)
    return {
      ...data,
      design: withSpline(
        data.design,
        splineOf(variable, smoothingKnots(data, variable, distinct, options.knots), true),
      ),
    };
  if (options.knots !== undefined) return withRegressionSpline(data, variable, options.knots);

  const most = Math.min(
    MOST_TRIED,
    (distinct?.length ?? Infinity) - 4,
    (moments[variable].count - fixed.names.length) / 3 - 3,
  );
  let best = { data: withRegressionSpline(data, variable, 0), knots: 0, value: Infinity };
  for (let knots = 0; knots <= Math.min(most, best.knots + PATIENCE); knots++) {
    const tried = withRegressionSpline(data, variable, knots);
    const value = await criterion(tried, options);
    if (value < best.value) best = { data: tried, knots, value };
  }
  return best.data;
}
