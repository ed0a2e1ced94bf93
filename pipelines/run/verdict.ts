import { isAudit } from "../../connectors/sinks/findings.js";
import { count } from "../../connectors/sinks/terminal/text.js";
import type { RunSummary } from "../../src/results.js";
import type { RunOutcome } from "../history/index.js";

const uncheckedSegments = (summary?: RunSummary): number =>
  summary && "segments" in summary ? summary.failedSegments : 0;

/** The code with which `undue check` would end. A higher one is worse. */
export function exitCodeOf({ status, errors }: RunOutcome): number {
  const codes = errors.map((error) => error.exitCode);
  return Math.max(status === "failed" ? 1 : 0, ...codes);
}

/** One line: the status, the check and what it found. */
export function verdictOf(name: string, { status, summary, changes, errors }: RunOutcome): string {
  const lead = `${status.padEnd(6)}  ${name}: `;
  if (!summary) return `${lead}no result${errors.length > 0 ? ` [${errors[0].code}]` : ""}`;
  const changed = (["new", "ongoing", "resolved", "acknowledged"] as const)
    .filter((kind) => changes?.[kind])
    .map((kind) => `${count(changes?.[kind] ?? 0)} ${kind}`);
  const unchecked = uncheckedSegments(summary);
  return (
    lead +
    (isAudit(summary)
      ? count(summary.flagged, "finding")
      : `${count(summary.flagged)} of ${count(summary.units)} flagged`) +
    (changed.length > 0 ? ` (${changed.join(", ")})` : "") +
    (unchecked > 0 ? `; ${count(unchecked, "segment")} not checked` : "")
  );
}

/** The warnings and errors of a run, a line each. */
export function problemsOf({ summary, errors, warnings = [] }: RunOutcome): string[] {
  const problems = [...(summary?.warnings ?? []), ...warnings].map((warning) => `warning: ${warning}`);
  return [...problems, ...errors.map(({ message, code }) => `${message} [${code}]`)];
}
