import type { OperatorFunction } from "rxjs";
import { calibrated } from "../scoring/diagnosis.js";

import { validated } from "../analysis/options.js";
import { diagnoseOptions, type DiagnoseOptions } from "../deletion/options.js";
import { Diagnostics, type FittedModel } from "./handles.js";
import { emit, paced } from "./pacing.js";
import { attempt } from "./segments.js";

/**
 * Settles what is measured of a fitted model, and learns from the data what its null law needs. The units themselves
 * are deleted in `flag`, whose rule decides how many of them need it.
 */
export function diagnose(options: DiagnoseOptions = {}): OperatorFunction<FittedModel, Diagnostics> {
  return paced((subscriber) => {
    const settings = validated(diagnoseOptions, options);
    return {
      readsRows: true,
      next: ({ fitted, inSegment }) =>
        attempt(inSegment, async () =>
          emit(subscriber, new Diagnostics(await calibrated(fitted, settings), inSegment)),
        ),
    };
  });
}
