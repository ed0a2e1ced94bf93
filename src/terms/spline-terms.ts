import { UndueError } from "../errors.js";
import type { TermKind, VariableFacts } from "./learnt-term.js";
import { roughness, splineOf, SplineRow, type Spline } from "./spline.js";

/** s(t) puts a knot at every distinct time if there are at most this many; otherwise QUANTILE_KNOTS at quantiles. */
const EVERY_TIME = 50;
const QUANTILE_KNOTS = 30;
/** Knots closer than this share of the range would make the penalty too stiff to compute with. */
const CLOSEST = 1e-3;
/** bs(t) tries up to this many interior knots. */
const MOST_TRIED = 30;

/** The probabilities of the two ends, and of `count` evenly spaced quantiles between them. */
const evenly = (count: number): number[] => Array.from({ length: count + 2 }, (_, i) => i / (count + 1));

/** The variable's distinct values, or null if there are too many for each to have a knot. */
function distinctTimes(variable: VariableFacts, fewest: number): number[] | null {
  const distinct = variable.distinct(EVERY_TIME);
  if (distinct && distinct.length < fewest)
    throw new UndueError(
      "NOT_IDENTIFIABLE",
      `${variable.label} has only ${distinct.length} distinct values, too few for a curve. Use a straight line or factor().`,
    );
  return distinct;
}

const SPLINE_COLUMNS = {
  width: (spline: Spline) => spline.width,
  row: (spline: Spline) => new SplineRow(spline),
};

/** s(t): a natural cubic spline with many knots, and a penalty on its roughness. */
export const smoothingSpline: TermKind<Spline> = {
  ...SPLINE_COLUMNS,
  penalty: roughness,
  learn(variable, { knots: interior }) {
    const distinct = distinctTimes(variable, 3);
    const all =
      distinct && interior === undefined ? distinct : variable.quantiles(evenly(interior ?? QUANTILE_KNOTS - 2));
    const [low, high] = [all[0], all[all.length - 1]];
    const knots = [low];
    for (const knot of all)
      if (Math.min(knot - knots[knots.length - 1], high - knot) >= CLOSEST * (high - low)) knots.push(knot);
    return [splineOf([...knots, ...(knots.length === 1 ? [(low + high) / 2] : []), high], true)];
  },
};

/** bs(t): a cubic spline with a few knots at quantiles, and no penalty. */
export const regressionSpline: TermKind<Spline> = {
  ...SPLINE_COLUMNS,
  *learn(variable, { knots }) {
    const distinct = distinctTimes(variable, 4);
    const most = Math.min(
      MOST_TRIED,
      (distinct?.length ?? Infinity) - 4,
      (variable.moments.count - variable.otherColumns) / 3 - 3,
    );
    for (let interior = knots ?? 0; interior <= (knots ?? Math.max(0, most)); interior++) {
      const all = variable.quantiles(evenly(interior));
      const [low, high] = [all[0], all[all.length - 1]];
      const inside = all.filter((knot, i) => knot > low && knot < high && knot !== all[i - 3]);
      yield splineOf([low, ...inside, high], false);
    }
  },
};
