import { gaussianModel } from "./gaussian/index.js";
import type { Fit, Model } from "./model.js";

const MODELS: Model<unknown>[] = [gaussianModel];

export function modelOf(fit: Fit): Model<unknown> {
  const model = MODELS.find(({ name }) => name === fit.model);
  if (!model) throw new TypeError(`there is no model ${fit.model}`);
  return model;
}
