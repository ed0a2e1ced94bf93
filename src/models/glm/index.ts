import { studentisedLaw } from "../../influence/null-law.js";
import { chiSquareTail, logGamma } from "../../numerics/special.js";
import { independent } from "../covariance/covariance.js";
import { marginalLaw } from "../generalised/marginal-law.js";
import { overdispersion } from "../generalised/overdispersion.js";
import { PearsonRows } from "../generalised/pearson-rows.js";
import { simulateGeneralised } from "../generalised/simulate.js";
import { without, type Fit, type Model } from "../model.js";
import { RowScorer } from "../row-scorer.js";
import { fisherScoring, type ScoringProblem } from "./scoring.js";
import { describeFamily, fitIndependent, type Independent } from "./start.js";

/** As R has it, with the dispersion taken from the deviance. */
function logLikelihood({ problem: { spec }, scoring: { deviance }, survey, saturated }: Independent): number {
  if (spec.family === "gaussian")
    return (survey.logWeights - survey.rows * (1 + Math.log((2 * Math.PI * deviance) / survey.rows))) / 2;
  if (spec.family !== "gamma") return saturated - deviance / 2;
  const shape = survey.weights / deviance;
  return saturated + survey.weights * (shape * Math.log(shape) - logGamma(shape) - shape - 0.5);
}

/** Generalised linear models. */
export const glmModel: Model<ScoringProblem> = {
  name: "glm",

  async fit(original, options) {
    const fitted = await fitIndependent(original, options);
    const { data, survey, problem, scoring, warnings } = fitted;
    const df = survey.rows - scoring.estimate.length;
    const dispersion = problem.spec.isCount ? 1 : scoring.pearson / df;
    if (problem.spec.family === "poisson" || fitted.isGrouped)
      warnings.push(...overdispersion(data, scoring.spread, df));
    const fit: Fit<ScoringProblem> = {
      model: "glm",
      state: problem,
      estimate: scoring.estimate,
      information: scoring.information.map((value) => value / dispersion),
      report: {
        model: `generalised linear model (${describeFamily(problem)})`,
        converged: scoring.converged,
        warnings,
        dispersion,
        deviance: scoring.deviance,
        logLikelihood: logLikelihood(fitted),
        ...(problem.spec.isCount && {
          goodnessOfFit: { statistic: scoring.pearson, df, pValue: chiSquareTail(scoring.pearson, df) },
        }),
      },
    };
    return { data, survey, fit };
  },

  judge({ state: { spec, rows }, estimate, report }, { whitening, seed }) {
    const pearson = new PearsonRows(spec, estimate);
    const scorer = new RowScorer(pearson, independent, report.dispersion, whitening);
    const df = rows - estimate.length;
    return {
      scorer,
      law:
        spec.family === "gaussian"
          ? studentisedLaw({ df, residualDf: df, bias: 1 })
          : marginalLaw(pearson, scorer, spec, report.dispersion, null, seed),
    };
  },

  simulate: ({ state, estimate, report }, batch, draws) =>
    simulateGeneralised(state.spec, estimate, report.dispersion, new Float64Array(0), batch, draws),

  async refit({ state, estimate }, data, removal) {
    const scoring = await fisherScoring(without(data, removal), state, [estimate], 1e-8);
    return scoring?.converged ? scoring.estimate : null;
  },
};
