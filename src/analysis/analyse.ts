import type { InfluenceRecord, Summary } from "../results.js";
import type { FlagOptions } from "../rules/registry.js";
import type { AuditHooks, Decision, Rule } from "../rules/rule.js";
import type { Diagnosis } from "../scoring/diagnosis.js";
import { conclude, doubts } from "./conclusions.js";
import { recordsOf } from "./records.js";
import { checkFlip } from "./sets/flip.js";
import { summarise } from "./summary.js";

/** Watches the records go by, and may do work of its own after the last. A report is made this way. */
export interface Witness {
  offer?(record: InfluenceRecord): void;
  /** Returns any warnings. */
  finish(): Promise<string[]>;
}

/** Lets a rule decide, yields the records to be written, and returns the summary. */
export async function* analyse(
  full: Diagnosis,
  rule: Rule,
  options: FlagOptions & AuditHooks,
  witnessesOf: (decision: Decision) => Witness[] = () => [],
): AsyncGenerator<InfluenceRecord[], Summary> {
  if (options.flip !== undefined) checkFlip(full.fitted, options.flip);
  const decision = await rule.decide(full, options);
  const conclusions = await conclude(full, decision, options);
  const witnesses = witnessesOf(decision);
  const dominant = new Set(decision.selection.scores.dominant.map(({ id }) => id));
  const flaggedDominant = new Set<string>();
  let failedRefits = 0;
  for await (const records of recordsOf(decision, options)) {
    for (const record of records) {
      if (record.flagged && dominant.has(record.id)) flaggedDominant.add(record.id);
      if (record.cookExact === null && record.status === "ok") failedRefits++;
      for (const witness of witnesses) witness.offer?.(record);
    }
    yield records;
  }
  const summary = summarise(full.fitted, decision, flaggedDominant);
  const warnings = [
    ...[...summary.warnings, ...doubts(decision)].filter((warning) => !decision.dismisses?.(warning)),
    ...conclusions.warnings,
  ];
  for (const witness of witnesses) warnings.push(...(await witness.finish()));
  if (failedRefits > 0)
    warnings.push(`the model could not be refitted without ${failedRefits} of the units, so their cookExact is null.`);
  return { ...summary, ...conclusions, warnings };
}
