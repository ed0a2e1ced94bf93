import type { Design } from "../../design/design.js";
import { effectCount } from "../../design/effects.js";
import { studentisedLaw, type NullLaw } from "../../influence/null-law.js";
import { factored, invertFactored } from "../../numerics/cholesky.js";
import { dot, identity, sandwich } from "../../numerics/dense.js";
import { covarianceOf } from "../covariance/spec.js";
import type { Fit, Model } from "../model.js";
import { RowScorer } from "../row-scorer.js";
import { ResidualRows } from "../working.js";
import { fitGaussian, type GaussianState } from "./fit.js";
import { refitGaussian } from "./refit.js";
import { simulateGaussian } from "./simulate.js";
import { gaussianStart } from "./start.js";

const inverseOf = (matrix: Float64Array, n: number): Float64Array =>
  invertFactored(factored(matrix, n) ?? identity(n), n);

/**
 * A unit takes part in the variance estimate that it is measured by. In a linear model that estimate has n - p
 * degrees of freedom and the law is exact. With variance parameters, a cluster's distance is scaled by about
 * g = |Cov(contrasts)|^(1/k), and the degrees of freedom are Satterthwaite's for g.
 */
function gaussianLaw(
  { state, information }: Fit<GaussianState>,
  design: Design,
  contrasts: Float64Array | null,
): NullLaw {
  const p = design.basis.size;
  const { rows, restricted, penalty } = state.likelihood;
  const residualDf = rows - p + (penalty?.rank ?? 0);
  const k = contrasts ? contrasts.length / p : p;
  const precision = contrasts ? inverseOf(sandwich(contrasts, inverseOf(information, p), p), k) : information;
  let variance = 2 / residualDf;
  let logBias = restricted ? 0 : Math.log(rows / residualDf);
  for (const change of design.unit === "cluster" ? state.sensitivities : []) {
    const slope = dot(precision, 0, contrasts ? sandwich(contrasts, change, p) : change, 0, k * k) / k;
    variance += slope * slope;
    // Maximum likelihood understates g by one Newton step towards REML.
    if (!restricted) logBias += (slope * dot(information, 0, change, 0, p * p)) / 2;
  }
  return studentisedLaw({
    df: Math.max(2 / variance, Math.min(2, residualDf)),
    residualDf,
    bias: Math.exp(Math.max(0, logBias)),
  });
}

/** Linear models, linear mixed models, and linear models with correlated errors. */
export const gaussianModel: Model<GaussianState> = {
  name: "gaussian",
  async fit(original, options) {
    const start = await gaussianStart(original, options);
    return { data: start.data, survey: start.survey, fit: await fitGaussian(start, options) };
  },
  simulate: simulateGaussian,
  refit: (fit, data, removal) => refitGaussian(fit.state, data.runtime, removal),
  judge(fit, { design, whitening, contrasts }) {
    const { estimate, state } = fit;
    const p = estimate.length;
    const residuals = new ResidualRows(estimate, p, effectCount(design.effects));
    const scorer = new RowScorer(
      {
        working: (batch) => residuals.of(batch),
        explain: ({ x, responses, offset, weights }, row) => ({
          observed: responses[0][row],
          expected: dot(x, row * p, estimate, 0, p) + (offset?.[row] ?? 0),
          unit: 1 / Math.sqrt(weights?.[row] ?? 1),
        }),
      },
      covarianceOf(state.spec),
      state.scale,
      whitening,
    );
    return { scorer, law: gaussianLaw(fit, design, contrasts) };
  },
};
