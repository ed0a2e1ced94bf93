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
