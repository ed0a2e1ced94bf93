import type { OperatorFunction } from "rxjs";
import { findings } from "../flagging/findings.js";
import { ruleOf } from "../flagging/rules.js";
import { flagOptions, validated, type FlagOptions } from "../options.js";
import type { InfluenceRecord, Summary } from "../results.js";
import type { Diagnostics } from "./handles.js";
import { checkStillHeld } from "./lease.js";
import { emitEach, paced } from "./pacing.js";

export interface FlagOperatorOptions extends FlagOptions {
  /** Called after the last record. */
  onSummary?: (summary: Summary) => void;
}

/** Judges every unit, and emits a record for each flagged one, or with `all` for each. */
export function flag(options: FlagOperatorOptions = {}): OperatorFunction<Diagnostics, InfluenceRecord> {
  return paced((subscriber) => {
    const settings = validated(flagOptions, options);
    const rule = ruleOf(settings);
    return {
      readsRows: true,
      async next({ diagnosis }) {
        await checkStillHeld(diagnosis.fitted.data);
        const results = findings(diagnosis, rule, settings.all ?? false);
        while (!subscriber.closed) {
          const step = await results.next();
          if (step.done) return options.onSummary?.(step.value);
          await emitEach(subscriber, step.value);
        }
      },
    };
  });
}
