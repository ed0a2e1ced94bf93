import type { OperatorFunction } from "rxjs";
import { validated } from "../analysis/options.js";
import { fitModel } from "../models/fit-model.js";
import { fitOptions, type FitOptions } from "../models/options.js";
import { namedRule, type FlagOptions } from "../rules/registry.js";
import { FittedModel, type Clusters } from "./handles.js";
import { emit, paced } from "./pacing.js";
import { checkStillHeld } from "./row-lifetime.js";
import { attempt } from "./segments.js";

/** Accumulates the sufficient statistics of the grouped rows, and emits the model fitted from them. */
export function accumulate(
  options: FitOptions & Pick<FlagOptions, "rule"> = {},
): OperatorFunction<Clusters, FittedModel> {
  return paced((subscriber) => {
    const settings = validated(fitOptions, options);
    return {
      readsRows: true,
      async next({ data, inSegment }) {
        await checkStillHeld(data);
        await attempt(inSegment, async () => {
          const fitted = (await namedRule(options)?.fit?.(data, settings)) ?? (await fitModel(data, settings));
          data.carried?.remember?.({
            names: fitted.names,
            coefficients: [...fitted.coefficients],
            parameters: [...(fitted.fit.parameters ?? [])],
          });
          await emit(subscriber, new FittedModel(fitted, inSegment));
        });
      },
    };
  });
}
