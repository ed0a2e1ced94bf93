import { dot, product } from "../numerics/dense.js";
import type { FittedCurve } from "../results.js";
import { curveTerm, curveWeights } from "../terms/curve.js";
import type { Design } from "../terms/design.js";

const GRID = 100;

/** The curve with the intercept, at its knots and on an even grid. `errorsOf` gives the standard errors of rows of weights, response by response. */
export function describeCurves(
  design: Design,
  coefficients: Float64Array,
  toCoefficients: Float64Array,
  errorsOf: (rows: Float64Array) => Float64Array,
): FittedCurve[] {
  const { plan, basis, fixed } = design;
  const curve = curveTerm(fixed);
  if (!curve) return [];
  const { knots } = curve.state;
  const [low, high, p] = [knots[0], knots[knots.length - 1], basis.size];
  const times = [
    ...new Set([...knots, ...Array.from({ length: GRID - 1 }, (_, i) => low + ((high - low) * (i + 1)) / GRID)]),
  ].sort((a, b) => a - b);
  const weightsAt = curveWeights(design);
  const weights = Float64Array.from(times.flatMap((time) => [...weightsAt(time)]));
  const errors = errorsOf(product(weights, toCoefficients, p));
  return Array.from({ length: coefficients.length / p }, (_, k) => ({
    term: curve.label,
    variable: plan.variables[curve.variable].label,
    knots,
    points: times.map((time, i) => ({
      time,
      value: dot(weights, i * p, coefficients, k * p, p),
      standardError: errors[k * times.length + i],
    })),
  }));
}
