// Each cluster's covariance is used as an operator that takes O(m) time, so a cluster of a million rows is ordinary.
//
// - Random effects: `σ²(W⁻¹ + ZΛΛᵀZᵀ)`, by a square-root information filter over the nested groups. One row an effect
//   for each innermost group, from the QR decomposition of its Z.
// - `exchangeable`: One correlation, which may be negative. One row a cluster.
// - `ar1`: ρ to the power of the time gap. ρ may be negative if all gaps are whole and one is odd. With random
//   effects, the errors are correlated within the innermost group. Pairs of neighbouring rows.
// - `unstructured`: A full matrix over the distinct times, listed in `timeNames` if they are words; `dispersion` is
//   the mean of its diagonal. The rows.
//
// Clusters with the same covariance are then merged into their cross-products, so a random intercept keeps one small
// block for each cluster size. Weights scale the errors, as in lme4 and nlme's `varFixed`. The coefficients and σ² are
// profiled out, and the REML or ML deviance is minimised by Newton's method (BFGS for `unstructured`).
//
// Numeric columns are centred where an intercept absorbs the shift. If columns are still nearly dependent (a variance
// inflation over 1e5), they are replaced by their residuals and summed again, which gives the accuracy of a QR
// decomposition. A column is aliased when earlier ones leave less than 1e-7 of it, as in R, but measured on centred
// variables, so epoch seconds are an ordinary covariate.
import { dot } from "../../numerics/dense.js";
import { effectCount } from "../../terms/effects.js";
import { covarianceOf } from "../covariance/spec.js";
import type { Model } from "../model.js";
import { RowScorer } from "../row-scorer.js";
import { ResidualRows } from "../working.js";
import { fitGaussian, type GaussianState } from "./fit.js";
import { refitGaussian } from "./refit.js";
import { simulateGaussian } from "./simulate.js";
import { gaussianStart } from "./start.js";

/** Linear models, linear mixed models, and linear models with correlated errors. */
export const gaussianModel: Model<GaussianState> = {
  name: "gaussian",
  abilities: ["condensed-rows", "row-precision"],
  async fit(original, options) {
    const start = await gaussianStart(original, options);
    return { data: start.data, survey: start.survey, fit: await fitGaussian(start, options) };
  },
  simulate: simulateGaussian,
  refit: (fit, data, removal) => refitGaussian(fit.state, data.runtime, removal),
  scorer({ estimate, state }, design, whitening) {
    const p = estimate.length;
    const residuals = new ResidualRows(estimate, p, effectCount(design.effects));
    return new RowScorer(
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
  },
};
