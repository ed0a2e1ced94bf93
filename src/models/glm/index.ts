import { familyOf } from "../../families/registry.js";
import { chiSquareTail } from "../../numerics/special.js";
import { independent } from "../covariance/covariance.js";
import { overdispersion } from "../generalised/overdispersion.js";
import { PearsonRows, PearsonScorer } from "../generalised/pearson-rows.js";
import { simulateGeneralised } from "../generalised/simulate.js";
import { without, type Fit, type Model } from "../model.js";
import type { ScoringProblem } from "./scoring.js";
import { describeFamily, fitIndependent } from "./start.js";
import { needlessTheta, scoringWithTheta } from "./theta.js";

/** Generalised linear models. */
export const glmModel: Model<ScoringProblem, PearsonScorer> = {
  name: "glm",
  abilities: [],

  async fit(original, options) {
    const fitted = await fitIndependent(original, options);
    const { data, survey, problem, scoring, warnings } = fitted;
    const df = survey.rows - scoring.estimate.length;
    const family = familyOf(problem.spec);
    const { theta } = problem.spec;
    const isFixed = problem.spec.isCount && !family.isQuasi;
    const dispersion = isFixed ? 1 : scoring.pearson / df;
    warnings.push(...needlessTheta(data.design, problem.spec));
    if (fitted.canOverdisperse) warnings.push(...overdispersion(data, scoring.spread, df));
    const fit: Fit<ScoringProblem> = {
      model: "glm",
      state: problem,
      estimate: scoring.estimate,
      outcome: problem.spec,
      residualDf: df,
      information: scoring.information.map((value) => value / dispersion),
      report: {
        model: `generalised linear model (${describeFamily(problem)})`,
        converged: scoring.converged,
        warnings,
        dispersion,
        deviance: scoring.deviance,
        ...(theta !== undefined && { theta }),
        ...(family.logLikelihood && {
          logLikelihood: family.logLikelihood({ ...survey, deviance: scoring.deviance, saturated: fitted.saturated }),
        }),
        ...(isFixed &&
          !family.shape && {
            goodnessOfFit: { statistic: scoring.pearson, df, pValue: chiSquareTail(scoring.pearson, df) },
          }),
      },
    };
    return { data, survey, fit };
  },

  scorer: ({ state, estimate, report }, _, whitening) =>
    new PearsonScorer(new PearsonRows(state.spec, estimate), independent, report.dispersion, whitening),

  simulate: ({ state, estimate, report }, batch, draws) =>
    simulateGeneralised(state.spec, estimate, report.dispersion, new Float64Array(0), batch, draws),

  async refit({ state, estimate }, data, removal) {
    const found = await scoringWithTheta(without(data, removal), state, [estimate], 1e-8);
    return found?.scoring.converged ? { estimate: found.scoring.estimate } : null;
  },
};
