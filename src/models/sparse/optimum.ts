import { fold, type Rowset } from "../../dataset/dataset.js";
import { familyOf } from "../../families/registry.js";
import { outcomePass } from "../generalised/outcome.js";
import { ranked, type Peak } from "../peaks.js";
import { solve, type Solution } from "./solve.js";
import type { Problem, Values } from "./state.js";
import { criterionOf, VarianceSearch } from "./variances.js";

/** The step of the differences in log θ, and the log θ beyond which the counts are as good as Poisson. */
const NUDGE = 0.005;
const MOST_LOG_THETA = 12;

export interface Optimum {
  solution: Solution;
  converged: boolean;
  peaks?: Peak[];
  /** The log-likelihood of a perfect fit, where that depends on θ. */
  saturated?: number;
  sensitivities?(): Promise<Float64Array[]>;
}

/** The best fit from some values, and from some variance parameters if they are given. */
async function atFixedShape(data: Rowset, problem: Problem, start: Values, from?: Float64Array[]): Promise<Optimum> {
  if (data.design.effects.length === 0) {
    const solution = await solve(data, problem, start);
    return { solution, converged: solution.outcome === "converged" };
  }
  const search = new VarianceSearch(data, problem, start);
  const climbs = [];
  for (const point of from ?? (await search.starts())) {
    const found = await search.climb(point);
    const { solution } = found;
    climbs.push({
      ...found,
      converged: found.converged && solution.outcome === "converged",
      deviance: criterionOf(solution, problem.restricted),
      estimate: solution.values.slopes,
    });
  }
  const peaks = ranked(climbs);
  return { ...peaks[0], peaks, sensitivities: () => search.sensitivities(peaks[0]) };
}

/** The same, with the shape θ of a family that has one: Newton's method in log θ on the profile likelihood, bracketed. */
export async function optimum(data: Rowset, problem: Problem, start: Values, from?: Float64Array[]): Promise<Optimum> {
  if (!familyOf(start.spec).shape) return atFixedShape(data, problem, start, from);
  let last: Optimum | undefined;
  const profile = async (logTheta: number): Promise<Optimum & { height: number }> => {
    const spec = { ...start.spec, theta: Math.exp(logTheta) };
    const values = { ...(last?.solution.values ?? start), spec };
    last = await atFixedShape(data, problem, values, last?.peaks?.map(({ point }) => point) ?? from);
    const [saturated] = (await fold(data, outcomePass, spec)).saturated;
    return { ...last, saturated, height: criterionOf(last.solution, false) - 2 * saturated };
  };
  let [low, high, at] = [-Infinity, Infinity, Math.log(start.spec.theta ?? 1)];
  for (let iteration = 0; ; iteration++) {
    const [below, above, here] = [await profile(at - NUDGE), await profile(at + NUDGE), await profile(at)];
    const slope = (above.height - below.height) / (2 * NUDGE);
    const curvature = (above.height - 2 * here.height + below.height) / NUDGE ** 2;
    if (slope < 0) low = at;
    else high = at;
    let next = Math.min(MOST_LOG_THETA, at - slope / Math.max(curvature, Math.abs(slope) / 2));
    if (next < low || next > high) next = (low + high) / 2;
    if (!(Math.abs(next - at) > 1e-5)) return here;
    if (iteration === 50) return { ...here, converged: false };
    at = next;
  }
}
