import { badFormula } from "../formula/expand.js";
import type { Settings } from "../formula/expression.js";
import { countUpTo } from "../numerics/buffers.js";
import { dot } from "../numerics/dense.js";
import type { BasisKind, ValueFacts } from "./learnt-term.js";

/** A B-spline basis. `knots` has each end `degree + 1` times; `skip` is 1 if the first function is left out. */
interface BSplines {
  knots: number[];
  degree: number;
  skip: number;
}

const countOf = ({ knots, degree, skip }: BSplines): number => knots.length - degree - 1 - skip;

/** Knots at quantiles. One that falls on an end moves an eighth of the way to the next, as in R. */
function quantileKnots(facts: ValueFacts, count: number, low: number, high: number): number[] {
  if (count === 0) return [];
  const knots = facts.quantiles(
    Array.from({ length: count }, (_, i) => (i + 1) / (count + 1)),
    low,
    high,
  );
  const [above, below] = [knots.find((knot) => knot > low), knots.findLast((knot) => knot < high)];
  if (above === undefined || below === undefined)
    throw badFormula(`${facts.label} has too few distinct values for its knots. Give knots, or use factor().`);
  return knots.map((knot) =>
    knot === low ? low + (above - low) / 8 : knot === high ? high - (high - below) / 8 : knot,
  );
}

/** `plain` is the number of columns without interior knots or an intercept. */
function learnKnots(facts: ValueFacts, settings: Settings, degree: number, plain: number): BSplines {
  const ascending = (values: unknown[]): number[] => values.map(Number).sort((a, b) => a - b);
  const { smallest, largest } = facts.moments;
  const [low, high] = ascending(settings["Boundary.knots"] ?? [smallest, largest]);
  if (!(low < high)) throw badFormula(`${facts.label} is given one value only, so it has no curve. Remove the term.`);
  const skip = settings.intercept?.[0] ? 0 : 1;
  const count = Math.max(0, Number(settings.df?.[0] ?? 0) - plain - 1 + skip);
  const inside = ascending(settings.knots ?? quantileKnots(facts, count, low, high));
  if (inside.some((knot) => knot <= low || knot >= high))
    throw badFormula(
      `the knots of ${facts.label} must lie between ${low} and ${high}. Move them, or set Boundary.knots.`,
    );
  const end = (value: number): number[] => Array<number>(degree + 1).fill(value);
  return { knots: [...end(low), ...inside, ...end(high)], degree, skip };
}

/** By de Boor's recurrence, whose last steps differentiate. Beyond the ends, the outer polynomials go on. */
function evaluator({
  knots: given,
  degree,
  skip,
}: BSplines): (t: number, out: Float64Array, derivative?: number) => void {
  const knots = Float64Array.from(given);
  const values = new Float64Array(degree + 1);
  return (t, out, derivative = 0) => {
    const span = Math.max(degree, Math.min(countUpTo(knots, t) - 1, knots.length - degree - 2));
    values[0] = 1;
    for (let step = 1; step <= degree; step++) {
      const differentiates = step > degree - derivative;
      let carried = 0;
      for (let i = 0; i < step; i++) {
        const right = knots[span + i + 1];
        const left = knots[span + i + 1 - step];
        const share = values[i] / (right - left);
        values[i] = carried + (differentiates ? -step : right - t) * share;
        carried = (differentiates ? step : t - left) * share;
      }
      values[step] = carried;
    }
    out.fill(0);
    for (let i = 0, j = span - degree - skip; i <= degree; i++, j++) if (j >= 0) out[j] = values[i];
  };
}

/** bs(t, df = 5): B-splines of any degree. */
export const bSplines: BasisKind<BSplines> = {
  learn(facts, settings) {
    const degree = Number(settings.degree?.[0] ?? 3);
    return learnKnots(facts, settings, degree, degree);
  },
  width: countOf,
  row: evaluator,
};

function reflect(mirror: Float64Array, pivot: number, vector: Float64Array): void {
  const amount = dot(mirror, 0, vector, 0, mirror.length) / mirror[pivot];
  for (let j = pivot; j < vector.length; j++) vector[j] -= amount * mirror[j];
}

/**
 * ns(t, df = 3): the cubic splines that are straight at and beyond their ends. Two Householder reflections turn the
 * second derivatives at the ends into the first two coordinates, and the others are the basis.
 */
export const naturalSplines: BasisKind<BSplines> = {
  learn: (facts, settings) => learnKnots(facts, settings, 3, 1),
  width: (state) => countOf(state) - 2,
  row(state) {
    const at = evaluator(state);
    const [low, high] = [state.knots[0], state.knots[state.knots.length - 1]];
    const [first, second, all, slope] = [0, 1, 2, 3].map(() => new Float64Array(countOf(state)));
    [first, second].forEach((mirror, pivot) => {
      at(pivot === 0 ? low : high, mirror, 2);
      if (pivot === 1) reflect(first, 0, mirror);
      const length = Math.hypot(...mirror.fill(0, 0, pivot)) * (mirror[pivot] < 0 ? -1 : 1);
      mirror.set(mirror.map((value, j) => value / length + Number(j === pivot)));
    });
    return (t, out) => {
      const inside = Math.min(high, Math.max(low, t));
      at(inside, all);
      if (t !== inside) {
        at(inside, slope, 1);
        for (let j = 0; j < all.length; j++) all[j] += (t - inside) * slope[j];
      }
      reflect(first, 0, all);
      reflect(second, 1, all);
      for (let j = 0; j < out.length; j++) out[j] = all[j + 2];
    };
  },
};
