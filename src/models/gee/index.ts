import { UndueError } from "../../errors.js";
import { covarianceOf, type CovarianceSpec } from "../covariance/spec.js";
import { describeVariance, structureOf } from "../covariance/structure.js";
import { PearsonRows, PearsonScorer } from "../generalised/pearson-rows.js";
import type { ScoringProblem } from "../glm/scoring.js";
import { describeFamily, fitIndependent } from "../glm/start.js";
import { needlessTheta, scoringWithTheta } from "../glm/theta.js";
import { without, type Model } from "../model.js";

import { firstWorking, solveGee, solveHeld, type GeeProblem, type Working } from "./solve.js";

export interface GeeState extends GeeProblem {
  working: Working;
  covariance: CovarianceSpec;
  scale: number;
  /** The fit under independence, if θ is taken from it. */
  independent?: ScoringProblem;
}

/** Generalised estimating equations. */
export const geeModel: Model<GeeState, PearsonScorer> = {
  name: "gee",
  abilities: ["fractions"],

  async fit(original, options) {
    if (original.design.effects.length > 0)
      throw new UndueError(
        "UNSUPPORTED_MODEL",
        "GEE has no random effects. Use --cluster with --correlation, or leave out --method gee and --correlation.",
      );
    const {
      data,
      survey,
      problem,
      scoring,
      warnings: atStart,
    } = await fitIndependent(original, { ...options, method: "gee" }, 1e-3);
    const { errors: structure } = await structureOf(data, survey, options.correlation ?? "independence");
    const { spec } = problem;
    if (scoring.escape) throw new UndueError("SEPARATION", atStart[0]);
    const warnings = needlessTheta(data.design, spec);
    const free = await solveGee(data, { spec, structure }, scoring.estimate, firstWorking(structure));
    const isHeld = !free;
    const solution = free ?? (await solveHeld(data, { spec, structure }, scoring.estimate));
    if (!solution)
      throw new UndueError(
        "NOT_IDENTIFIABLE",
        "no solution of the estimating equations was found. Use a simpler --correlation, or another link.",
      );
    const { estimate, information, working, errors, scale, converged } = solution;
    if (!converged)
      warnings.push(
        "the estimating equations did not converge, so the results are rough. Try a simpler --correlation.",
      );
    if (isHeld)
      warnings.push(
        "the estimating equations ran away while the working correlation was estimated, so it was held at a value that gives a solution. Gross clusters can do this: look at the flags, and trust the robust standard errors.",
      );
    else if (working.isBounded)
      warnings.push(
        "the residuals gave no valid working correlation, so it was pulled in. Try a simpler --correlation.",
      );
    const covariance = { widths: [], isFlat: false, lambda: new Float64Array(0), errors };
    const model = `GEE (${describeFamily(problem)}, ${errors.kind} working correlation)`;
    const { theta } = spec;
    const state = {
      spec,
      structure,
      isHeld,
      working,
      covariance,
      scale,
      ...(theta !== undefined && { independent: problem }),
    };
    return {
      data,
      survey,
      fit: {
        model: "gee",
        state,
        estimate,
        outcome: spec,
        residualDf: survey.rows - estimate.length,
        information,
        report: {
          model,
          converged,
          warnings,
          ...describeVariance(data.design, covariance, scale, structure),
          ...(theta !== undefined && { theta }),
        },
      },
    };
  },

  scorer: ({ state, estimate }, _, whitening) =>
    new PearsonScorer(new PearsonRows(state.spec, estimate), covarianceOf(state.covariance), state.scale, whitening),

  async refit({ state, estimate }, data, removal) {
    const rest = without(data, removal);
    const spec = state.independent
      ? (await scoringWithTheta(rest, state.independent, [estimate]))?.problem.spec
      : state.spec;
    const solution = spec && (await solveGee(rest, { ...state, spec }, estimate, state.working));
    if (!solution?.converged) return null;
    const covariance = { ...state.covariance, errors: solution.errors };
    const variances = describeVariance(data.design, covariance, solution.scale, state.structure);
    return { estimate: solution.estimate, variances };
  },
};
