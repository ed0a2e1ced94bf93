import type { Design } from "../design/design.js";
import { UndueError } from "../errors.js";
import type { FitOptions } from "../options.js";
import { gaussianModel } from "./gaussian/index.js";
import { geeModel } from "./gee/index.js";
import { familyOf } from "./generalised/family.js";
import { glmModel } from "./glm/index.js";
import { glmmModel } from "./glmm/index.js";
import type { Fit, Model } from "./model.js";
import { multivariateModel } from "./multivariate.js";
import { robustModel } from "./robust/index.js";

const MODELS: Model<unknown>[] = [gaussianModel, glmModel, geeModel, glmmModel, multivariateModel, robustModel];

export function modelOf(fit: Fit): Model<unknown> {
  const model = MODELS.find(({ name }) => name === fit.model);
  if (!model) throw new TypeError(`there is no model ${fit.model}`);
  return model;
}

/** The model that a design and options call for. */
export function chooseModel({ effects, plan }: Design, options: FitOptions): Model<unknown> {
  const { family, link } = familyOf(options);
  const { method, correlation = "independence" } = options;
  const isLinear = family === "gaussian" && link === "identity";
  const isGee = method === "gee" || (!isLinear && correlation !== "independence" && method === undefined);
  const hasSeveral = isLinear && plan.responses.length > 1;
  if (hasSeveral && (effects.length > 0 || isGee || correlation !== "independence"))
    throw new UndueError(
      "UNSUPPORTED_MODEL",
      "several responses take no random effects or correlation. Use --cluster alone, or check each response by itself.",
    );
  if (options.loss && (!isLinear || hasSeveral || isGee || effects.length > 0 || correlation !== "independence"))
    throw new UndueError(
      "UNSUPPORTED_MODEL",
      "--loss takes one Gaussian response, without random effects or correlation. Use --cluster: its errors allow for any correlation.",
    );
  if (plan.curve?.isSmoothing && (!isLinear || hasSeveral || isGee || options.loss || method === "ml"))
    throw new UndueError(
      "UNSUPPORTED_MODEL",
      "s() is for one Gaussian response, fitted by REML. Use bs(), which works in every model.",
    );
  if (options.loss) return robustModel;
  const model = hasSeveral
    ? multivariateModel
    : isGee
      ? geeModel
      : isLinear
        ? gaussianModel
        : effects.length > 0
          ? glmmModel
          : glmModel;
  if (!isLinear && !isGee && method === "reml")
    throw new UndueError("BAD_OPTION", "--method reml is for Gaussian linear models. Use ml or gee.");
  if (!isLinear && !isGee && correlation !== "independence")
    throw new UndueError("BAD_OPTION", `with --family ${family}, --correlation needs --method gee.`);
  if (options.quadrature !== undefined && model !== glmmModel)
    throw new UndueError(
      "BAD_OPTION",
      "--quadrature is for generalised mixed models. Leave it out, or add --family and a random effect.",
    );
  return model;
}
