// A GLM is fitted by Fisher scoring, with steps halved until the deviance falls and every mean is in range. GEE starts
// there, and alternates a scoring step with moment estimates of the working correlation. Both delete by the expected
// information. A row or subgroup under GEE is taken given the rest of its cluster.
//
// - `exchangeable`: The mean product over all pairs in a cluster. Where large deviant clusters take that past 0.999,
//   clusters are weighed by their rows instead, with a warning.
// - `ar1`: The ρ whose power of the time gap best fits the products of neighbouring rows, by least squares.
// - `unstructured`: The mean product for each two times. The summary gives it times the dispersion, as a covariance.
//
// Gross clusters can make the correlation and the coefficients run away together. The correlation is then held at half
// its estimate from the GLM's residuals, or less if the equations need it, with a warning.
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
