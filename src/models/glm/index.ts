import { familyOf } from "../../families/registry.js";
import { chiSquareTail } from "../../numerics/special.js";
import { independent } from "../covariance/covariance.js";
import { overdispersion } from "../generalised/overdispersion.js";
import { PearsonRows, PearsonScorer } from "../generalised/pearson-rows.js";
import { simulateGeneralised } from "../generalised/simulate.js";
import { without, type Fit, type Model } from "../model.js";
import { fisherScoring, type ScoringProblem } from "./scoring.js";
import { describeFamily, fitIndependent } from "./start.js";

/** Generalised linear models. */
export const glmModel: Model<ScoringProblem, PearsonScorer> = {
  name: "glm",
  abilities: [],

  async fit(original, options) {
    const fitted = await fitIndependent(original, options);
    const { data, survey, problem, scoring, warnings } = fitted;
    const df = survey.rows - scoring.estimate.length;
    const dispersion = problem.spec.isCount ? 1 : scoring.pearson / df;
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
        logLikelihood: familyOf(problem.spec).logLikelihood({
          ...survey,
          deviance: scoring.deviance,
          saturated: fitted.saturated,
        }),
        ...(problem.spec.isCount && {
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
    const scoring = await fisherScoring(without(data, removal), state, [estimate], 1e-8);
    return scoring?.converged ? { estimate: scoring.estimate } : null;
  },
};
