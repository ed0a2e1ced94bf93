import { UndueError } from "../../errors.js";
import { covarianceOf, type CovarianceSpec } from "../covariance/spec.js";
import { describeVariance, structureOf } from "../covariance/structure.js";
import { marginalLaw, type Frailty } from "../generalised/marginal-law.js";
import { PearsonRows } from "../generalised/pearson-rows.js";
import { describeFamily, fitIndependent } from "../glm/start.js";
import { without, type Model } from "../model.js";
import { RowScorer } from "../row-scorer.js";
import { fitFrailty } from "./frailty.js";
import { firstWorking, solveGee, type GeeProblem, type Working } from "./solve.js";

interface GeeState extends GeeProblem {
  working: Working;
  covariance: CovarianceSpec;
  scale: number;
  frailty: Frailty;
}

/** Generalised estimating equations. */
export const geeModel: Model<GeeState> = {
  name: "gee",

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
    const warnings: string[] = [];
    const solution = await solveGee(data, { spec, structure }, scoring.estimate, firstWorking(structure));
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
    if (working.isBounded)
      warnings.push(
        "the residuals gave no valid working correlation, so it was pulled in. Try a simpler --correlation.",
      );
    const covariance = { widths: [], isFlat: false, lambda: new Float64Array(0), errors };
    const model = `GEE (${describeFamily(problem)}, ${errors.kind} working correlation)`;
    const state = { spec, structure, working, covariance, scale, frailty: await fitFrailty(data, spec, estimate) };
    return {
      data,
      survey,
      fit: {
        model: "gee",
        state,
        estimate,
        information,
        report: { model, converged, warnings, ...describeVariance(data.design, covariance, scale) },
      },
    };
  },

  judge({ state: { spec, covariance, scale, frailty }, estimate }, { whitening, seed }) {
    const pearson = new PearsonRows(spec, estimate);
    const scorer = new RowScorer(pearson, covarianceOf(covariance), scale, whitening);
    return { scorer, law: marginalLaw(pearson, scorer, spec, scale, frailty, seed) };
  },

  async refit({ state, estimate }, data, removal) {
    const solution = await solveGee(without(data, removal), state, estimate, state.working);
    return solution?.converged ? solution.estimate : null;
  },
};
