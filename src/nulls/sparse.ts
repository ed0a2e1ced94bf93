import { familyOf } from "../families/registry.js";
import { sparseModel } from "../models/sparse/index.js";
import type { SparseScorer } from "../models/sparse/scorer.js";
import type { SparseState } from "../models/sparse/state.js";
import { marginalLaw } from "./marginal.js";
import type { NullMethod } from "./null-law.js";
import { gaussianLaw } from "./studentised.js";

/** Outcomes are drawn given the random effects, so their law is widened to the variance that the effects add. */
const WIDENED = { deviation: 0, linear: 0, workingShare: 1 };

/** Models with absorbed or crossed effects. */
export const sparseNull: NullMethod<null, SparseState, SparseScorer> = {
  suits: (fit) => fit.model === sparseModel.name,
  calibrate: () => null,
  open({ fit, design, contrasts, scorer, seed }) {
    const { spec } = fit.state.values;
    if (!spec.isCount && familyOf(spec).amountLaw === "normal") return gaussianLaw(fit, design, contrasts);
    const { dispersion } = fit.report;
    const extra = { deviation: 0, linear: spec.isCount ? Math.max(0, dispersion - 1) : dispersion, quadratic: 0 };
    // A frailty is measured from the plain count's variance, to which a negative binomial adds μ²/θ.
    const widened = { ...WIDENED, quadratic: 1 / (spec.theta ?? Infinity) };
    const frailty = design.effects.length > 0 ? widened : familyOf(spec).isQuasi ? extra : null;
    return marginalLaw(scorer, spec, dispersion, frailty, seed, fit.residualDf);
  },
};
