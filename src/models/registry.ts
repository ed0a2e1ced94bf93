import { UndueError } from "../errors.js";
import { FAMILIES, familySpecOf, isLinear } from "../families/registry.js";
import type { Design } from "../terms/design.js";
import { hasPenalty, type Categories, type Plan } from "../terms/plan.js";
import { gaussianModel } from "./gaussian/index.js";
import { geeModel } from "./gee/index.js";
import { glmModel } from "./glm/index.js";
import { glmmModel } from "./glmm/index.js";
import type { Fit, Model } from "./model.js";
import { multivariateModel } from "./multivariate.js";
import type { FitOptions } from "./options.js";
import { robustModel } from "./robust/index.js";
import { sparseModel } from "./sparse/index.js";

const MODELS: Model<unknown>[] = [
  gaussianModel,
  glmModel,
  geeModel,
  glmmModel,
  multivariateModel,
  robustModel,
  sparseModel,
];

export function modelOf(fit: Fit): Model<unknown> {
  const model = MODELS.find(({ name }) => name === fit.model);
  if (!model) throw new TypeError(`there is no model ${fit.model}`);
  return model;
}

/** Where the options, which may not have been checked yet, let words stand for numbers. */
export function categoriesOf({ family, correlation }: FitOptions): Categories {
  const hasTrials = Object.entries(FAMILIES).some(([name, law]) => name === family && law.hasTrials);
  return { factorResponse: hasTrials, wordResponse: hasTrials, wordTimes: correlation === "unstructured" };
}

/** The model that a formula and options call for. It is known before any row is read. */
export function chooseModel(plan: Plan, options: FitOptions): Model<unknown> {
  const spec = familySpecOf(options);
  const hasEffects = plan.random.length > 0;
  const { method, correlation = "independence" } = options;
  const linear = isLinear(spec);
  const isGee = method === "gee" || (!linear && correlation !== "independence" && method === undefined);
  const hasSeveral = linear && plan.responses.length > 1;
  if (hasSeveral && (hasEffects || isGee || correlation !== "independence"))
    throw new UndueError(
      "UNSUPPORTED_MODEL",
      "several responses take no random effects or correlation. Use --cluster alone, or check each response by itself.",
    );
  if (options.loss && (!linear || hasSeveral || isGee || hasEffects || correlation !== "independence"))
    throw new UndueError(
      "UNSUPPORTED_MODEL",
      "--loss takes one Gaussian response, without random effects or correlation. Use --cluster: its errors allow for any correlation.",
    );
  if (hasPenalty(plan) && (!linear || hasSeveral || isGee || options.loss || method === "ml"))
    throw new UndueError(
      "UNSUPPORTED_MODEL",
      "s() is for one Gaussian response, fitted by REML. Use bs(), which works in every model.",
    );
  if (options.loss) return robustModel;
  const model = hasSeveral
    ? multivariateModel
    : isGee
      ? geeModel
      : linear
        ? gaussianModel
        : hasEffects
          ? glmmModel
          : glmModel;
  if (!linear && !isGee && method === "reml")
    throw new UndueError("BAD_OPTION", "--method reml is for Gaussian linear models. Use ml or gee.");
  if (!linear && !isGee && correlation !== "independence")
    throw new UndueError("BAD_OPTION", `with --family ${spec.family}, --correlation needs --method gee.`);
  if (options.quadrature !== undefined && model !== glmmModel)
    throw new UndueError(
      "BAD_OPTION",
      "--quadrature is for generalised mixed models. Leave it out, or add --family and a random effect.",
    );
  return plan.absorbed ? sparseModel : model;
}

/** The model for some data, which alone can show that groupings cross, or that a factor is large. */
export function modelFor({ plan, nuisance, effects }: Design, options: FitOptions): Model<unknown> {
  const model = chooseModel(plan, options);
  return nuisance || (model === glmmModel && effects.length > 1) ? sparseModel : model;
}

/**
 * Whether the fit needs only each cluster's cross-products, so that condensed rows will do. Correlated errors and
 * learnt terms need the input's own rows.
 */
export const fitsCondensedRows = (plan: Plan, options: FitOptions): boolean =>
  chooseModel(plan, options).abilities.includes("condensed-rows") &&
  (options.correlation ?? "independence") === "independence" &&
  plan.learnt.length === 0;
