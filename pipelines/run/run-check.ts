import type { Sink } from "../../connectors/index.js";
import { asUndueError, UndueError } from "../../src/errors.js";
import type { RunSummary } from "../../src/results.js";
import { check } from "../check.js";
import type { Config, ConfiguredCheck } from "../config/load.js";
import { alertOptions, recordRun, type RunOutcome } from "../history/index.js";
import type { Recollection } from "../nights.js";
import { checkOptions } from "../options.js";

/** Runs one check of a config and keeps it in the history. It never rejects: a failure is an outcome. */
export function runCheck(config: Config, { settings }: ConfiguredCheck, signal: AbortSignal): Promise<RunOutcome> {
  const { name, warnOn, failOn, table, source } = settings;
  // Drawing rows would scan the whole input, which a state is there to avoid.
  const omitRows =
    settings.omitRows ?? (settings.state !== undefined && !settings.out.some((place) => /\.html?$/i.test(place)));
  const run = async (sinks: Sink[], recollection: Recollection): Promise<RunSummary> => {
    try {
      const options = { ...checkOptions.parse(settings), omitRows, out: [...settings.out, ...sinks] };
      return (await check(source, { ...options, keepRecords: false, signal, recollection })).summary;
    } catch (error) {
      // The history keeps this message, and alerts carry it.
      const { code, message } = asUndueError(error);
      throw new UndueError(code, config.hidden(message));
    }
  };
  const recorded = { ...config.shared, ...alertOptions.parse(settings), name, warnOn, failOn, table, inputs: source };
  return recordRun({ ...recorded, hidden: config.hidden, config }, run, signal);
}
