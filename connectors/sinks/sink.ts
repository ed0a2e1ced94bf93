import type { InfluenceRecord, RunSummary } from "../../src/results.js";

export interface SinkContext {
  /** The check's name, which is the same each time that it runs. */
  check: string;
  /** Aborts when the run is cancelled. */
  signal: AbortSignal;
}

/** Somewhere that results go. */
export interface Sink {
  /** For messages. It holds no secret. */
  readonly name: string;
  /** The local file that it writes, if any. A check refuses one that is also an input or another output. */
  readonly path?: string;
  /** Called before any data is read, so that a bad destination fails early. */
  open(context: SinkContext): SinkWriter | Promise<SinkWriter>;
}

/** One run's delivery: any number of `write` calls, one at a time, then `commit`. `abort` follows any failure. */
export interface SinkWriter {
  /** How many records are final already, and need no saving if the sink fails. Infinity if it keeps none. Default: 0. */
  readonly delivered?: number;
  /** The check waits for the returned promise, so a slow sink slows it and fills no queue. */
  write(records: readonly InfluenceRecord[]): void | Promise<void>;
  /** Makes the delivery final. */
  commit?(summary: RunSummary): void | Promise<void>;
  /** Discards what was written, where that is possible. */
  abort?(): void | Promise<void>;
}
