import { UndueError } from "../src/errors.js";
import { analysisOptions, loadClusters, validated, type Combined } from "../src/host.js";
import { accumulate, deliver, diagnose, flag, groupClusters } from "../src/index.js";
import type { RunSummary, SegmentedSummary } from "../src/results.js";
import { needsColumns, withAllColumns } from "./all-columns.js";
import { drained, type CheckInput } from "./check-input.js";
import { Nights, type Recollection } from "./nights.js";
import { checkOptions, type CheckSettings } from "./options.js";
import { Run, type CheckResult, type RunOptions } from "./outputs.js";

export type { CheckInput, CheckResult };

export interface CheckOptions extends Omit<CheckSettings, "out" | "summary">, RunOptions {
  /** @internal */
  recollection?: Recollection;
  /** @internal */
  combined?: Combined;
}

/** Runs one check from start to end. It rejects with an UndueError, and leaves no threads or temporary files. */
export function check(input: CheckInput, options: CheckOptions & { by?: undefined }): Promise<CheckResult>;
/** Runs a check for each segment. One that cannot be checked is reported in the summary, and does not reject. */
export function check(
  input: CheckInput,
  options: CheckOptions & { by: string },
): Promise<CheckResult<SegmentedSummary>>;
export function check(input: CheckInput, options: CheckOptions): Promise<CheckResult<RunSummary>>;
export async function check(input: CheckInput, options: CheckOptions): Promise<CheckResult<RunSummary>> {
  const { out, summary, keepRecords, signal, onProgress, recollection, combined, ...rest } = { ...options };
  const settings = validated(checkOptions, rest);
  const own = { out, summary, keepRecords, signal, onProgress, recollection, combined };
  if (!needsColumns(input, settings.formula)) return run(input, settings, own);
  return withAllColumns(input, settings, signal ?? new AbortController().signal, (rows, formula) =>
    run(rows, { ...settings, formula }, own),
  );
}

function run(
  input: CheckInput,
  settings: CheckSettings,
  options: Omit<CheckOptions, "formula">,
): Promise<CheckResult<RunSummary>> {
  const analysis = analysisOptions.parse(settings);
  return Run.of(input, settings, options, async (run) => {
    const { state } = settings;
    if (settings.watermark !== undefined && state === undefined)
      throw new UndueError("BAD_OPTION", "--watermark needs --state. To filter rows, use --where.");
    const nights = Nights.of(settings, run.locations, options.recollection, run.handover);
    const load =
      state === undefined
        ? undefined
        : (await import("./state/index.js")).stateLoader(run.locations, settings, state, nights);
    const rows = await run.open();
    const grouping = { ...analysis, combined: options.combined, runtime: run.lender(nights !== undefined) };
    const clusters = load
      ? loadClusters(grouping, load)
      : rows.pipe(groupClusters({ ...grouping, prepare: nights?.prepare }));
    let summary!: RunSummary;
    const written = clusters.pipe(
      accumulate(analysis),
      diagnose(analysis),
      flag({
        ...analysis,
        hooks: run.hooks,
        evidence: run.evidence,
        onSuspects: run.handover?.onSuspects,
        onSummary: (result) => (summary = result),
      }),
      deliver((batch) => run.write(batch)),
    );
    await drained(written, () => undefined, options.signal);
    await run.commit(summary);
    return { ...summary, warnings: [...summary.warnings, ...((await nights?.commit()) ?? [])] };
  });
}
