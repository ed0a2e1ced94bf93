import { isObservable, map, of, type Observable } from "rxjs";
import { openSource, type Sink, type Source } from "../connectors/index.js";
import { asUndueError, UndueError } from "../src/errors.js";
import { cancelled, type Progress, type Runtime } from "../src/execution/index.js";
import {
  analysisOptions,
  isArrowBatch,
  isSource,
  loadClusters,
  validated,
  withoutDisposal,
  type Pullable,
  type Rows,
} from "../src/host.js";
import { accumulate, deliver, diagnose, flag, groupClusters, pull } from "../src/index.js";
import type { InfluenceRecord, RunSummary, SegmentedSummary, Summary } from "../src/results.js";
import { needsColumns, withAllColumns } from "./all-columns.js";
import type { CheckInput } from "./check-input.js";
import { defaultName } from "./check-name.js";
import { Delivery } from "./delivery.js";
import { guardInputs, outputFiles, type OutputFile } from "./guard-outputs.js";
import { Handover } from "./handover/index.js";
import { placesOf } from "./handover/places.js";
import { Nights, type Recollection } from "./nights.js";
import { checkOptions, type CheckSettings } from "./options.js";
import { evidenceFor } from "./report/sink.js";
import { localRuntime } from "./runtime/local-runtime.js";
import { sinksOf } from "./sinks-of.js";

export type { CheckInput };

export interface CheckOptions extends Omit<CheckSettings, "out" | "summary"> {
  /** Where records go: destinations as on the command line, or sinks. */
  out?: string | Sink | (string | Sink)[];
  /** Files or webhooks for the summary. */
  summary?: string | string[];
  /** False leaves `records` empty, so that any number can go to sinks in bounded memory. */
  keepRecords?: boolean;
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  /** @internal */
  recollection?: Recollection;
}

export interface CheckResult<Outcome extends RunSummary = Summary> {
  summary: Outcome;
  records: InfluenceRecord[];
  /** False if `failOn` was reached, over all segments. */
  passed: boolean;
}

function locationsOf(input: CheckInput): string[] {
  if (typeof input === "string") return [input];
  return Array.isArray(input) && typeof input[0] === "string" ? (input as string[]) : [];
}

/** A source that the caller made tells which files it reads only when it is planned. */
function guarded(source: Source, outputs: OutputFile[]): Source {
  return {
    kind: "source",
    name: source.name,
    async plan(requests, context) {
      const partitions = await source.plan(requests, context);
      await guardInputs(outputs, [...new Set(partitions.map(({ origin }) => origin))]);
      return partitions;
    },
  };
}

function streamOf(input: CheckInput, settings: CheckSettings): Observable<Rows | Source> {
  if (locationsOf(input).length > 0) return of(openSource(locationsOf(input), settings));
  if (isObservable(input)) return input as Observable<Rows | Source>;
  if (isSource(input) || isArrowBatch(input)) return of(input);
  if (
    typeof input === "object" &&
    input !== null &&
    (Symbol.iterator in input || Symbol.asyncIterator in input || "next" in input)
  )
    return pull(input as Pullable<Rows>);
  throw new UndueError(
    "BAD_OPTION",
    "the input must be a path, a source, an Arrow table, an array of rows, or a stream of them.",
  );
}

function drained<T>(values: Observable<T>, each: (value: T) => void, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) return reject(cancelled());
    const subscription = values.subscribe({ next: each, error: reject, complete: resolve });
    const stop = (): void => (subscription.unsubscribe(), reject(cancelled()));
    if (signal?.aborted) return stop();
    signal?.addEventListener("abort", stop);
    subscription.add(() => signal?.removeEventListener("abort", stop));
  });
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
  const { out, summary, keepRecords, signal, onProgress, recollection, ...rest } = { ...options };
  const settings = validated(checkOptions, rest);
  const own = { out, summary, keepRecords, signal, onProgress, recollection };
  if (!needsColumns(input, settings.formula)) return run(input, settings, own);
  return withAllColumns(input, settings, signal ?? new AbortController().signal, (rows, formula) =>
    run(rows, { ...settings, formula }, own),
  );
}

async function run(
  input: CheckInput,
  settings: CheckSettings,
  options: Omit<CheckOptions, "formula">,
): Promise<CheckResult<RunSummary>> {
  const { out = [], summary: summaries = [], keepRecords = true, signal, onProgress, recollection } = options;
  const analysis = analysisOptions.parse(settings);
  const sinks = sinksOf([out].flat(), [summaries].flat(), { format: settings.webhookFormat });
  const locations = locationsOf(input);
  const name = settings.name ?? defaultName(isSource(input) ? [input.name] : locations, settings);
  const makeRuntime = localRuntime({ threads: settings.threads, memory: settings.memory, onProgress });
  const context = { check: name, signal: signal ?? new AbortController().signal };
  const delivery = new Delivery(context, settings.undelivered);
  const records: InfluenceRecord[] = [];
  let runtime: Runtime | undefined;
  let summary!: RunSummary;
  const places = placesOf(settings);
  const handsOver = places.files.length + places.tables.length > 0;
  const handover = handsOver ? new Handover(places, () => runtime!.temporaryFolder(), context.signal) : undefined;
  try {
    if (settings.watermark !== undefined && settings.state === undefined)
      throw new UndueError("BAD_OPTION", "--watermark needs --state. To filter rows, use --where.");
    if (settings.shared !== undefined && settings.queue === undefined)
      throw new UndueError("BAD_OPTION", "--shared needs --queue. To move temporary files, set TMPDIR.");
    const { state } = settings;
    const nights = Nights.of(settings, locations, recollection, handover);
    const load =
      state === undefined
        ? undefined
        : (await import("./state/index.js")).stateLoader(locations, settings, state, nights);
    const stream = streamOf(input, settings);
    const outputs = await outputFiles([...sinks, ...places.files]);
    await guardInputs(outputs, locations);
    await handover?.open();
    await delivery.open(sinks);
    if (settings.queue !== undefined) {
      const { queueRuntime } = await import("./queue/queue-runtime.js");
      runtime = await queueRuntime(settings.queue, settings, { signal, onProgress });
    }
    const lend = (stop: AbortSignal): Runtime => {
      runtime ??= makeRuntime(stop);
      // A handover and a state's window read from the runtime's folder after the last record.
      return handover || nights ? withoutDisposal(runtime) : runtime;
    };
    const grouping = { ...analysis, runtime: lend };
    const clusters = load
      ? loadClusters(grouping, load)
      : stream.pipe(
          map((value) => (locations.length === 0 && isSource(value) ? guarded(value, outputs) : value)),
          map((value) => (handover ? handover.input.passing(value) : value)),
          groupClusters({ ...grouping, prepare: nights?.prepare }),
        );
    const written = clusters.pipe(
      accumulate(analysis),
      diagnose(analysis),
      flag({
        ...analysis,
        evidence: evidenceFor(sinks, settings.omitRows),
        onSuspects: handover?.onSuspects,
        onSummary: (result) => (summary = result),
      }),
      deliver((batch) => delivery.write(batch)),
    );
    await drained(written, (record) => keepRecords && records.push(record), signal);
    await handover?.commit().catch(async (error: unknown) => {
      // The findings still hold if the rows could not be written, so they are delivered before the run fails.
      if (asUndueError(error).code === "DELIVERY_FAILED") await delivery.commit(summary);
      throw error;
    });
    await delivery.commit(summary);
    const lateWarnings = (await nights?.commit()) ?? [];
    summary = { ...summary, warnings: [...summary.warnings, ...lateWarnings] };
    return { summary, records, passed: summary.flagged < (settings.failOn ?? Infinity) };
  } catch (error) {
    await handover?.abort();
    await delivery.abort();
    throw asUndueError(error);
  } finally {
    await runtime?.dispose();
  }
}
