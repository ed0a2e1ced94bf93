import { fold, type Rowset } from "../../dataset/dataset.js";
import { definePass } from "../../dataset/pass.js";
import { LinkedFamily } from "../../families/linked-family.js";
import { familyOf } from "../../families/registry.js";
import { addScaled } from "../../numerics/dense.js";
import type { Design } from "../../terms/design.js";
import { Outcomes, type OutcomeSpec } from "../generalised/outcome.js";
import { fisherScoring, type Scoring, type ScoringProblem } from "./scoring.js";

/** The range of log θ. At its top the family cannot be told from Poisson. */
export const LOG_THETA = { least: -18, most: 27 };
const NUDGE = 1e-4;

/** The log-likelihood's slope in log θ, the same a nudge further on, and the log-likelihood of a perfect fit. */
export const thetaPass = definePass<{ spec: OutcomeSpec; coefficients: Float64Array }, Float64Array>(
  "theta",
  ({ spec, coefficients }) => {
    const family = new LinkedFamily(spec);
    const outcomes = new Outcomes(spec.isRate);
    const here = family.law.shape;
    const beyond = here?.at((spec.theta ?? 1) * Math.exp(NUDGE)).shape;
    return {
      empty: () => new Float64Array(3),
      add(sums, batch) {
        const { y, weights, eta } = outcomes.load(batch).predict(batch, coefficients);
        for (let row = 0; here && beyond && row < batch.rows; row++) {
          const { mean } = family.at(eta[row]);
          sums[0] += weights[row] * (here.saturatedSlope(y[row]) + here.fitSlope(y[row], mean));
          sums[1] += weights[row] * (beyond.saturatedSlope(y[row]) + beyond.fitSlope(y[row], mean));
          sums[2] += weights[row] * here.saturated(y[row]);
        }
      },
    };
  },
  (a, b) => addScaled(a, b),
);

export interface ScoringWithTheta {
  problem: ScoringProblem;
  scoring: Scoring;
  /** The log-likelihood of a perfect fit, where that depends on θ. */
  saturated?: number;
}

/**
 * Fisher scoring that also maximises the likelihood over θ, in a family that has one. The coefficients are refitted
 * after each Newton step in log θ; the two are orthogonal, so few steps are needed. A bracket guards the steps.
 */
export async function scoringWithTheta(
  data: Rowset,
  first: ScoringProblem,
  starts: Float64Array[],
  tolerance = 1e-7,
): Promise<ScoringWithTheta | null> {
  let problem = first;
  if (!familyOf(problem.spec).shape) {
    const scoring = await fisherScoring(data, problem, starts, tolerance);
    return scoring && { problem, scoring };
  }
  const within = Math.max(1e-7, tolerance ** 2);
  let [low, high, stride] = [-Infinity, Infinity, 1];
  // The likelihood is too flat far out to start there.
  let at = Math.min(10, Math.log(problem.spec.theta ?? 1));
  for (let iteration = 0, from = starts; ; iteration++) {
    problem = { ...problem, spec: { ...problem.spec, theta: Math.exp(at) } };
    const scoring = await fisherScoring(data, problem, from, within);
    if (!scoring) return null;
    from = [scoring.estimate, ...starts];
    const [slope, beyond, saturated] = await fold(data, thetaPass, { spec: problem.spec, coefficients: from[0] });
    const newton = beyond < slope ? (slope * NUDGE) / (slope - beyond) : Math.sign(slope) * 2;
    if (slope > 0) low = at;
    else high = at;
    // Towards the Poisson law every Newton step is 1, so a run of long steps is lengthened.
    const isLong = Math.abs(newton) > 0.7;
    let next = at + Math.max(-2, Math.min(2, newton)) * (isLong ? stride : 1);
    stride = isLong ? 1.5 * stride : 1;
    if (next < low || next > high) next = (low + high) / 2;
    next = Math.max(LOG_THETA.least, Math.min(LOG_THETA.most, next));
    if (!(Math.abs(next - at) > within)) return { problem, scoring, saturated };
    if (iteration === 100) return { problem, scoring: { ...scoring, converged: false }, saturated };
    at = next;
  }
}

/** A warning if θ adds next to nothing to the variance of a typical count. */
export const needlessTheta = ({ plan, moments }: Design, { theta }: OutcomeSpec): string[] =>
  theta !== undefined && theta > 1e4 * Math.max(1, moments[plan.responses[0]].mean)
    ? ["theta has no finite estimate, as the counts vary no more than Poisson counts do. Use --family poisson."]
    : [];
