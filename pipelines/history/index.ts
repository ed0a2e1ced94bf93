import type { Sink } from "../../connectors/sinks/sink.js";
import { asUndueError } from "../../src/errors.js";
import type { RunSummary } from "../../src/results.js";
import type { Recollection } from "../nights.js";
import type { RunSettings } from "./options.js";
import type { RunOutcome } from "./outcome.js";

export { alertOptions, historyOptions, type RunSettings } from "./options.js";
export type { RunOutcome } from "./outcome.js";

/** Calls `run` with the history's sinks, records the outcome and sends the alerts. It never rejects. */
export async function recordRun(
  settings: RunSettings,
  run: (sinks: Sink[], recollection: Recollection) => Promise<RunSummary>,
  signal: AbortSignal,
): Promise<RunOutcome> {
  try {
    const { recordedRun } = await import("./recorded-run.js");
    return await recordedRun(settings, run, signal);
  } catch (error) {
    return { status: "error", errors: [asUndueError(error)] };
  }
}
