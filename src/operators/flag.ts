import type { OperatorFunction } from "rxjs";
import { analyse, type Witness } from "../analysis/analyse.js";
import { Gatherer } from "../report/gatherer.js";
import type { AuditHooks, Decision } from "../rules/rule.js";

import { validated } from "../analysis/options.js";
import type { Evidence, EvidenceRequest } from "../report/evidence.js";
import type { InfluenceRecord, RunSummary, Summary } from "../results.js";
import { flagOptions, ruleOf, type FlagOptions } from "../rules/registry.js";
import type { Suspects } from "../verdict/suspects.js";
import type { Diagnostics } from "./handles.js";
import { emitEach, paced } from "./pacing.js";
import { checkStillHeld } from "./row-lifetime.js";
import { attempt, type Segments } from "./segments.js";

export interface FlagOperatorOptions<Outcome extends RunSummary = Summary> extends FlagOptions {
  /** Called after the last record. In a check by segment it is given a SegmentedSummary. */
  onSummary?: (summary: Outcome) => void;
  /** @internal */
  hooks?: AuditHooks;
  /** @internal */
  evidence?: EvidenceRequest;
  /**
   * Told which rows each finding puts in doubt, once for each fit, under a rule that can tell.
   * @internal
   */
  onSuspects?: (suspects: Suspects[], segment?: string) => void;
}

/** Judges every unit, and emits a record for each flagged one, or with `all` for each. */
export function flag<Outcome extends RunSummary = Summary>(
  options: FlagOperatorOptions<Outcome> = {},
): OperatorFunction<Diagnostics, InfluenceRecord> {
  return paced((subscriber) => {
    const { evidence, onSuspects, hooks, ...given } = options;
    const settings = validated(flagOptions, given);
    const rule = ruleOf(settings);
    const report = (summary: RunSummary): void => options.onSummary?.(summary as Outcome);
    const segmented = new Set<Segments>();
    return {
      readsRows: true,
      async next({ diagnosis, inSegment }) {
        await checkStillHeld(diagnosis.fitted.data);
        if (inSegment) segmented.add(inSegment.all);
        await attempt(inSegment, async () => {
          const receive = (found: Evidence): void => evidence?.receive(found, inSegment?.name);
          const witnessesOf = (decision: Decision): Witness[] => {
            if (decision.suspects) onSuspects?.(decision.suspects, inSegment?.name);
            return evidence ? [new Gatherer(decision, { ...evidence, receive })] : [];
          };
          const onBands: AuditHooks["onBands"] =
            hooks?.onBands && ((verdict) => hooks.onBands?.(verdict, inSegment?.name));
          const results = analyse(diagnosis, rule, { ...settings, holidays: hooks?.holidays, onBands }, witnessesOf);
          while (!subscriber.closed) {
            const step = await results.next();
            if (step.done) return inSegment ? inSegment.all.succeed(inSegment.name, step.value) : report(step.value);
            await emitEach(
              subscriber,
              inSegment ? step.value.map((record) => ({ segment: inSegment.name, ...record })) : step.value,
            );
          }
        });
      },
      complete: () => segmented.forEach((segments) => report(segments.summary())),
    };
  });
}
