import type { Sink } from "../../connectors/sinks/sink.js";
import { asUndueError, messageOf, quoted, UndueError, type ErrorCode } from "../../src/errors.js";
import { cancelled } from "../../src/execution/index.js";
import type { RunSummary } from "../../src/results.js";
import type { Recollection } from "../nights.js";
import { driftWarnings } from "./drift.js";
import { endEvent, killedEvent, sendLineage, startEvent } from "./lineage.js";
import { writeMetrics } from "./metrics.js";
import { DEFAULT_STORE, type RunSettings } from "./options.js";
import { sendAlerts } from "./outbox.js";
import type { EndedRun, Problem, RunOutcome } from "./outcome.js";
import { StoredRecollection } from "./recollection.js";
import { PendingReport } from "./reports.js";
import { closeKilledRuns, finishRun, startRun, type StartedRun } from "./runs.js";
import { stagingSink } from "./staging.js";
import { Store } from "./store.js";

/** In milliseconds: how long a cancelled run may take to tell lineage so. */
const FAREWELL = 2000;

/** An error from a user's own source may quote a URL, any part of which but the host can be a secret. */
const withoutSecrets = (text: string): string => text.replace(/(?<=:\/\/)(?:\S*@)?([^\s/?#]*)\S*/g, "$1");

/** The summary as it is stored: the errors of its segments are cleaned like any other. */
function cleaned(summary: RunSummary | undefined, clean: (text: string) => string): RunSummary | undefined {
  if (!summary || !("segments" in summary)) return summary;
  const segments = summary.segments.map((outcome) =>
    "error" in outcome ? { ...outcome, error: { ...outcome.error, message: clean(outcome.error.message) } } : outcome,
  );
  return { ...summary, segments };
}

function segmentProblems(summary: RunSummary | undefined): (Problem & { segment: string })[] {
  if (!summary || !("segments" in summary)) return [];
  return summary.segments.flatMap((outcome) =>
    "error" in outcome ? [{ ...outcome.error, segment: outcome.segment }] : [],
  );
}

export async function recordedRun(
  settings: RunSettings,
  run: (sinks: Sink[], recollection: Recollection) => Promise<RunSummary>,
  signal: AbortSignal,
): Promise<RunOutcome> {
  if (signal.aborted) throw cancelled();
  const store = await Store.write(settings.history ?? DEFAULT_STORE);
  const outcome: RunOutcome = { status: "error", errors: [] };
  const note = (error: unknown): void => void outcome.errors.push(asUndueError(error));
  const clean = (text: string): string => withoutSecrets(settings.hidden?.(text) ?? text);
  try {
    const tellKilled = (killed: StartedRun): Promise<void> =>
      sendLineage(killedEvent(killed, settings), settings, signal);
    // If lineage cannot be reached, this run's own events will say so.
    await closeKilledRuns(store, settings.name, tellKilled).catch(() => undefined);
    const started = startRun(store, settings.name);
    const announced = sendLineage(startEvent(started, settings), settings, signal).then(() => undefined, asUndueError);
    // A check whose other output fails has still judged the data, so the summary is taken from the sink too.
    const sink = stagingSink(store, (summary) => (outcome.summary = summary));
    const report = new PendingReport(settings.keepReports);
    const recollection = new StoredRecollection(store, settings.name);
    const problems: Problem[] = [];
    try {
      outcome.summary = await run([sink, ...report.sinks], recollection);
    } catch (error) {
      const failure = signal.aborted ? cancelled() : asUndueError(error);
      note(failure);
      problems.push({ code: failure.code, message: withoutSecrets(failure.message) });
    }
    outcome.summary = cleaned(outcome.summary, clean);
    const wasCancelled = signal.aborted && problems.length > 0;
    for (const problem of segmentProblems(outcome.summary)) {
      problems.push(problem);
      note(
        new UndueError(
          problem.code as ErrorCode,
          `segment ${quoted(problem.segment)} was not checked: ${problem.message}`,
        ),
      );
    }
    const drift = driftWarnings(store, started, outcome.summary);
    if (outcome.summary && drift.length > 0)
      outcome.summary = { ...outcome.summary, warnings: [...outcome.summary.warnings, ...drift] };
    const finishedAt = new Date().toISOString();
    const ended: EndedRun = { ...started, finishedAt, summary: outcome.summary, problems, cancelled: wasCancelled };
    Object.assign(
      outcome,
      finishRun(store, ended, settings, () => recollection.save()),
    );

    outcome.errors.push(...(await sendAlerts(store, settings, signal)));
    await report.keep(store, ended, clean).catch((error: unknown) => {
      outcome.warnings = [`the run is recorded, but its report is not: ${clean(messageOf(error))}`];
    });
    const last = (): AbortSignal => (signal.aborted ? AbortSignal.timeout(FAREWELL) : signal);
    if (settings.metrics) await writeMetrics(store, settings.metrics, last()).catch(note);
    const unannounced = await announced;
    const unsent = await sendLineage(endEvent(ended, outcome, settings), settings, last()).then(
      () => unannounced,
      asUndueError,
    );
    if (unsent && !signal.aborted) note(unsent);
  } catch (error) {
    note(error);
  } finally {
    store.close();
  }
  return outcome;
}
