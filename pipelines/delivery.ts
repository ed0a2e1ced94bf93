import { jsonLines, sharingLines } from "../connectors/sinks/json-lines.js";
import type { Sink, SinkContext, SinkWriter } from "../connectors/sinks/sink.js";
import { Spool } from "../connectors/sinks/spool.js";
import { count } from "../connectors/sinks/terminal/text.js";
import { messageOf, UndueError } from "../src/errors.js";
import { cancelled } from "../src/execution/index.js";
import type { InfluenceRecord, RunSummary } from "../src/results.js";
import { saveUndelivered } from "./undelivered.js";

/** One sink's part in a run. It has a `writer` until it is committed, aborted or failed. */
interface Lane {
  name: string;
  writer?: SinkWriter;
  failure?: { error: unknown; delivered: number };
}

/** Several sinks as one. A sink that fails drops out, and what it missed is saved once the others are committed. */
export class Delivery {
  private readonly lanes: Lane[] = [];
  /** A copy of every record, since a sink may fail as late as its commit. */
  private readonly spool = new Spool();
  private spoolError?: string;
  private records = 0;

  constructor(
    private readonly context: SinkContext,
    private readonly undeliveredFolder = ".",
  ) {}

  /** Rejects for a mistaken option, but not for a sink that cannot be reached. */
  async open(sinks: Sink[]): Promise<void> {
    for (const sink of sinks) {
      const lane: Lane = { name: sink.name };
      this.lanes.push(lane);
      try {
        lane.writer = await sink.open(this.context);
      } catch (error) {
        if (error instanceof UndueError && error.exitCode === 2) throw error;
        lane.failure = { error, delivered: 0 };
      }
      if (this.context.signal.aborted) throw cancelled();
    }
  }

  async write(records: readonly InfluenceRecord[]): Promise<void> {
    this.records += records.length;
    const toAll = (): Promise<unknown> =>
      Promise.all(this.lanes.map((lane) => this.attempt(lane, (writer) => writer.write(records))));
    if (this.lanes.every(({ writer, failure }) => (writer ?? failure)?.delivered === Infinity)) await toAll();
    else
      await sharingLines(records, () => {
        this.keep(records);
        return toAll();
      });
  }

  /** Commits in order, since sinks may share a stream. Rejects afterwards if any has failed. */
  async commit(summary: RunSummary): Promise<void> {
    for (const lane of this.lanes) {
      await this.unlessCancelled(() => this.attempt(lane, (writer) => writer.commit?.(summary)));
      lane.writer = undefined;
    }
    const reports: { text: string; file?: string; cause: unknown }[] = [];
    for (const { name, failure } of this.lanes) {
      if (!failure) continue;
      const { text, file } = await this.save(summary, failure.delivered);
      reports.push({ text: `${described(name, failure.error)} ${text}`, file, cause: failure.error });
    }
    this.spool.remove();
    if (reports.length === 0) return;
    if (this.context.signal.aborted) throw cancelled();
    const [{ file, cause }] = reports;
    throw new UndueError("DELIVERY_FAILED", reports.map(({ text }) => text).join(" Also, "), { file }, { cause });
  }

  async abort(): Promise<void> {
    this.spool.remove();
    await Promise.all(this.lanes.map(discard));
  }

  private keep(records: readonly InfluenceRecord[]): void {
    if (this.spoolError !== undefined) return;
    try {
      for (const text of jsonLines(records)) this.spool.addLines(text);
    } catch (error) {
      // The copy is only a precaution, so losing it must not stop the sinks.
      this.spoolError = messageOf(error);
      this.spool.remove();
    }
  }

  private async attempt(lane: Lane, step: (writer: SinkWriter) => unknown): Promise<void> {
    const { writer } = lane;
    try {
      if (writer) await step(writer);
    } catch (error) {
      lane.failure = { error, delivered: writer?.delivered ?? 0 };
      if (!this.context.signal.aborted) await discard(lane);
    }
  }

  private unlessCancelled(work: () => Promise<void>): Promise<void> {
    const { signal } = this.context;
    return new Promise((resolve, reject) => {
      const stop = (): void => reject(cancelled());
      if (signal.aborted) return stop();
      signal.addEventListener("abort", stop);
      void work()
        .then(resolve, reject)
        .finally(() => signal.removeEventListener("abort", stop));
    });
  }

  private async save(summary: RunSummary, delivered: number): Promise<{ text: string; file?: string }> {
    const missing = Math.max(0, this.records - delivered);
    const unsaved = (why: string): { text: string } => ({ text: `What it missed could not be saved: ${why}` });
    if (missing > 0 && this.spoolError !== undefined) return unsaved(this.spoolError);
    const records = missing > 0 ? { spool: this.spool, skip: delivered } : undefined;
    try {
      const saved = await saveUndelivered({ summary, records }, this.undeliveredFolder, this.context.signal);
      const text = saved.records
        ? `Saved its ${count(missing, "undelivered record")} in ${saved.records} and the summary in ${saved.summary}`
        : `Saved the summary in ${saved.summary}`;
      return { text, file: saved.records ?? saved.summary };
    } catch (error) {
      return unsaved(messageOf(error));
    }
  }
}

async function discard(lane: Lane): Promise<void> {
  const { writer } = lane;
  lane.writer = undefined;
  try {
    await writer?.abort?.();
  } catch {
    // The failure that led here is the one to report.
  }
}

function described(name: string, error: unknown): string {
  const message = messageOf(error).replace(/\.?\s*$/, ".");
  return error instanceof UndueError && message.includes(name) ? message : `delivery to ${name} failed: ${message}`;
}
