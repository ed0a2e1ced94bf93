import { isObservable, of, type Observable } from "rxjs";
import { openSink, openSource, summarySink, type Sink, type Source } from "../connectors/index.js";
import { isArrowBatch } from "../src/data/arrow.js";
import { isSource, type Pullable, type Rows } from "../src/data/inputs.js";
import { asUndueError, UndueError } from "../src/errors.js";
import { cancelled } from "../src/execution/executor.js";
import type { Progress, Runtime } from "../src/execution/runtime.js";
import { accumulate, deliver, diagnose, flag, groupClusters, pull } from "../src/index.js";
import { analysisOptions, validated } from "../src/options.js";
import type { InfluenceRecord, Summary } from "../src/results.js";
import { Delivery } from "./delivery.js";
import { checkOptions, type CheckSettings } from "./options.js";
import { localRuntime } from "./runtime/local-runtime.js";

/** Paths, globs or folders; a source; an Arrow table; row objects; or a stream of batches or rows. */
export type CheckInput = string | string[] | Source | Rows | Pullable<Rows> | Observable<Rows | Source>;

export interface CheckOptions extends Omit<CheckSettings, "out" | "summary"> {
  /** Where records go: destinations as on the command line, or sinks. */
  out?: string | Sink | (string | Sink)[];
  /** Files for the summary. */
  summary?: string | string[];
  /** False leaves `records` empty, so that any number can go to sinks in bounded memory. */
  keepRecords?: boolean;
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

export interface CheckResult {
  summary: Summary;
  records: InfluenceRecord[];
  /** False if `failOn` was reached. */
  passed: boolean;
}

function streamOf(input: CheckInput, settings: CheckSettings): Observable<Rows | Source> {
  if (typeof input === "string" || (Array.isArray(input) && typeof input[0] === "string"))
    return of(openSource(input as string | string[], settings));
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
export async function check(input: CheckInput, options: CheckOptions): Promise<CheckResult> {
  const { out = [], summary: summaries = [], keepRecords = true, signal, onProgress, ...rest } = { ...options };
  const settings = validated(checkOptions, rest);
  const analysis = analysisOptions.parse(settings);
  const sinks = [
    ...[out].flat().map((sink) => (typeof sink === "string" ? openSink(sink) : sink)),
    ...[summaries].flat().map((path) => summarySink(path)),
  ];
  const makeRuntime = localRuntime({ threads: settings.threads, memory: settings.memory, onProgress });
  const delivery = new Delivery();
  const records: InfluenceRecord[] = [];
  let runtime: Runtime | undefined;
  let summary!: Summary;
  try {
    await delivery.open(sinks);
    const written = streamOf(input, settings).pipe(
      groupClusters({ ...analysis, runtime: (stop) => (runtime = makeRuntime(stop)) }),
      accumulate(analysis),
      diagnose(analysis),
      flag({ ...analysis, onSummary: (result) => (summary = result) }),
      deliver((batch) => delivery.write(batch)),
    );
    await drained(written, (record) => keepRecords && records.push(record), signal);
    await delivery.commit(summary);
    return { summary, records, passed: summary.flagged < (settings.failOn ?? Infinity) };
  } catch (error) {
    await delivery.abort();
    throw asUndueError(error);
  } finally {
    await runtime?.dispose();
  }
}
