import type { OperatorFunction } from "rxjs";
import { fitModel } from "../models/fit-model.js";
import { fitOptions, validated, type FitOptions } from "../options.js";
import { FittedModel, type Clusters } from "./handles.js";
import { checkStillHeld } from "./lease.js";
import { emit, paced } from "./pacing.js";
import { attempt } from "./segments.js";

/** Accumulates the sufficient statistics of the grouped rows, and emits the model fitted from them. */
export function accumulate(options: FitOptions = {}): OperatorFunction<Clusters, FittedModel> {
  return paced((subscriber) => {
    const settings = validated(fitOptions, options);
    return {
      readsRows: true,
      async next({ data, among }) {
        await checkStillHeld(data);
        await attempt(among, async () => {
          const fitted = await fitModel(data, settings);
          data.remember?.({
            names: fitted.names,
            coefficients: [...fitted.coefficients],
            parameters: [...(fitted.fit.parameters ?? [])],
          });
          await emit(subscriber, new FittedModel(fitted, among));
        });
      },
    };
  });
}
