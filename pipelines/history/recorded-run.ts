import type { Sink } from "../../connectors/sinks/sink.js";
import type { RunSummary } from "../../src/results.js";
import type { RunSettings } from "./options.js";
import type { RunOutcome } from "./outcome.js";

export async function recordedRun(
  { warnOn = Infinity, failOn = Infinity }: RunSettings,
  run: (sinks: Sink[]) => Promise<RunSummary>,
  signal: AbortSignal,
): Promise<RunOutcome> {
  signal.throwIfAborted();
  const summary = await run([]);
  const status = summary.flagged >= failOn ? "failed" : summary.flagged >= warnOn ? "warned" : "passed";
  return { status, summary, errors: [] };
}
