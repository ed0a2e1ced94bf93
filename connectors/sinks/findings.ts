import { count } from "../../src/numerals.js";
import type { RunSummary, Summary } from "../../src/results.js";
import { gapsClause } from "./not-judged.js";

const auditsOf = (run: RunSummary): Summary[] =>
  ("segments" in run ? run.segments.flatMap((outcome) => ("summary" in outcome ? outcome.summary : [])) : [run]).filter(
    ({ audit }) => audit,
  );

/** Whether a run was an audit, whose flags are findings with sentences of their own. */
export const isAudit = (run: RunSummary): boolean => auditsOf(run).length > 0;

/** An audit that judged series alone has no model, and the fields of one are empty in its summary. */
export const hasModel = ({ formula }: Pick<Summary, "formula">): boolean => formula !== "";

/** What a finding stands out from: a series from its own past, and a cluster that is too short from its peers. */
export const standsOutFrom = (summary: Summary): string =>
  hasModel(summary) ? "its own past or from its peers" : "its own past";

/** The verdict of an audit by segment. Its findings include periods, so they are not a share of its clusters. */
export function segmentedAuditVerdict(run: RunSummary): string | undefined {
  if (!("segments" in run) || !isAudit(run)) return undefined;
  const { by, flagged, failedSegments } = run;
  const audits = auditsOf(run);
  const all = `${count(audits.length, "segment")} (${by})`;
  const failed = failedSegments > 0 ? ` ${count(failedSegments, "segment")} could not be checked.` : "";
  if (flagged === 0) return `Nothing stands out in ${all}${gapsClause(run)}.${failed}`;
  return `${count(flagged, "finding")} in ${count(audits.filter((audit) => audit.flagged > 0).length)} of ${all}.${failed}`;
}
