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
  /** Called before any data is read, so that a bad destination fails early. */
  open(context: SinkContext): SinkWriter | Promise<SinkWriter>;
}

/** One run's delivery: any number of `write` calls, one at a time, then either `commit` or `abort`. */
export interface SinkWriter {
  /** The check waits for the returned promise, so a slow sink slows it and fills no queue. */
  write(records: readonly InfluenceRecord[]): void | Promise<void>;
  /** Makes the delivery final. */
  commit?(summary: RunSummary): void | Promise<void>;
  /** Discards what was written, where that is possible. */
  abort?(): void | Promise<void>;
}
