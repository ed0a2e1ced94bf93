import type { OperatorFunction } from "rxjs";
import { findings } from "../flagging/findings.js";
import { ruleOf } from "../flagging/rules.js";
import { flagOptions, validated, type FlagOptions } from "../options.js";
import type { Evidence, EvidenceRequest } from "../report/evidence.js";
import type { InfluenceRecord, RunSummary, Summary } from "../results.js";
import type { Diagnostics } from "./handles.js";
import { checkStillHeld } from "./lease.js";
import { emitEach, paced } from "./pacing.js";
import { attempt, type Segments } from "./segments.js";

export interface FlagOperatorOptions<Outcome extends RunSummary = Summary> extends FlagOptions {
  /** Called after the last record. In a check by segment it is given a SegmentedSummary. */
  onSummary?: (summary: Outcome) => void;
  /** @internal */
  evidence?: EvidenceRequest;
}

/** Judges every unit, and emits a record for each flagged one, or with `all` for each. */
export function flag<Outcome extends RunSummary = Summary>(
  options: FlagOperatorOptions<Outcome> = {},
): OperatorFunction<Diagnostics, InfluenceRecord> {
  return paced((subscriber) => {
    const { evidence, ...given } = options;
    const settings = validated(flagOptions, given);
    const rule = ruleOf(settings);
    const report = (summary: RunSummary): void => options.onSummary?.(summary as Outcome);
    const segmented = new Set<Segments>();
    return {
      readsRows: true,
      async next({ diagnosis, among }) {
        await checkStillHeld(diagnosis.fitted.data);
        if (among) segmented.add(among.all);
        await attempt(among, async () => {
          const receive = (found: Evidence): void => evidence?.receive(found, among?.name);
          const results = findings(diagnosis, rule, settings, evidence && { ...evidence, receive });
          while (!subscriber.closed) {
            const step = await results.next();
            if (step.done) return among ? among.all.succeed(among.name, step.value) : report(step.value);
            await emitEach(
              subscriber,
              among ? step.value.map((record) => ({ segment: among.name, ...record })) : step.value,
            );
          }
        });
      },
      complete: () => segmented.forEach((segments) => report(segments.summary())),
    };
  });
}
