import { once, setMaxListeners } from "node:events";
import { Cron } from "croner";
import { ConfigError } from "./config/document.js";
import type { Config, ConfiguredCheck } from "./config/load.js";
import { cronOptions } from "./config/schedule.js";
import type { RunOutcome } from "./history/index.js";
import { runCheck } from "./run/run-check.js";

export type WatchEvent = { check: ConfiguredCheck } & (
  | { type: "scheduled"; next: Date | null }
  | { type: "unscheduled" }
  /** Its time came while its last run was still going. */
  | { type: "skipped" }
  | { type: "finished"; outcome: RunOutcome }
);

export interface WatchOptions {
  /** Ends the watch, and cancels the runs under way. */
  signal: AbortSignal;
  onEvent?: (event: WatchEvent) => void;
}

/**
 * Runs each check on its schedule. It resolves once `signal` has aborted and every run has cleaned up. It touches
 * nothing of the process (signals, streams, exit code), so a server can run beside it.
 */
export async function watch(config: Config, { signal, onEvent = () => undefined }: WatchOptions): Promise<void> {
  const scheduled = config.checks.filter(({ settings }) => settings.schedule !== undefined);
  const problems = scheduled
    .filter(({ settings }) => settings.source.includes("-"))
    .map((check) => `${check.where("source")}: standard input cannot be read on a schedule. Name a file or a URL.`);
  if (scheduled.length === 0)
    problems.push(`${config.checks[0].where()}: no check has a schedule. Add one, such as schedule: "0 2 * * *".`);
  if (problems.length > 0) throw new ConfigError(config.file, problems);
  if (signal.aborted) return;

  // Any number of checks may be listening at once.
  setMaxListeners(0, signal);
  const running = new Map<ConfiguredCheck, Promise<void>>();
  const start = (check: ConfiguredCheck): void => {
    if (signal.aborted) return;
    if (running.has(check)) return onEvent({ type: "skipped", check });
    const run = runCheck(config, check, signal).then((outcome) => {
      running.delete(check);
      onEvent({ type: "finished", check, outcome });
    });
    running.set(check, run);
  };
  const stopped = once(signal, "abort");
  const jobs = config.checks.map((check) => {
    const { schedule, timezone } = check.settings;
    const job = schedule === undefined ? undefined : new Cron(schedule, cronOptions(timezone), () => start(check));
    onEvent(job ? { type: "scheduled", check, next: job.nextRun() } : { type: "unscheduled", check });
    return job;
  });
  await stopped;
  for (const job of jobs) job?.stop();
  await Promise.all(running.values());
}
