import type { OperatorFunction } from "rxjs";
import { diagnosisOf } from "../influence/diagnosis.js";
import { diagnoseOptions, validated, type DiagnoseOptions } from "../options.js";
import { Diagnostics, type FittedModel } from "./handles.js";
import { emit, paced } from "./pacing.js";
import { attempt } from "./segments.js";

/** Sets up the deletion diagnostics of a fitted model. `flag` then computes as much of them as its rule needs. */
export function diagnose(options: DiagnoseOptions = {}): OperatorFunction<FittedModel, Diagnostics> {
  return paced((subscriber) => {
    const settings = validated(diagnoseOptions, options);
    return {
      readsRows: true,
      next: ({ fitted, among }) =>
        attempt(among, async () => emit(subscriber, new Diagnostics(diagnosisOf(fitted, settings), among))),
    };
  });
}
