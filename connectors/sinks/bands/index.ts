import { UndueError } from "../../../src/errors.js";
import { stopIfCancelled } from "../../sources/unreadable.js";
import { openRowFile } from "../rows/file.js";
import { rowPlace } from "../rows/place.js";
import type { SinkContext } from "../sink.js";
import { bandRows, type Band, type BandsOutput, type PeriodType } from "./rows.js";

export type { Band, PeriodType };

export interface BandsContext extends SinkContext {
  /** Asked when `write` is called, since only the data tell. */
  periodType: () => PeriodType;
}

/** One run's delivery of bands: `open`, one `write`, then `commit`. `abort` follows any failure. */
export interface BandsWriter {
  /** The local file that it writes, if any. */
  path?: string;
  /** Called before any data is read, so that a bad destination fails early. */
  open(): Promise<void>;
  /** Takes the bands no faster than the destination does, and goes through them once. */
  write(batches: () => AsyncIterable<Band[]>): Promise<void>;
  /** Replaces the file or, in a table, the check's rows from the first period written to the last. */
  commit(): Promise<void>;
  /** Leaves the destination as it was, unless `commit` has succeeded. */
  abort(): Promise<void>;
}

/** The writer for the file or the PostgreSQL table that `destination` names. It throws if that is neither. */
export function openBands(destination: string, { check, signal, periodType }: BandsContext): BandsWriter {
  const place = rowPlace("bands", destination);
  let output: BandsOutput | undefined;
  let isWritten = false;
  return {
    path: "path" in place ? place.path : undefined,
    async open() {
      output =
        "path" in place
          ? await openBandsFile(place.path, signal)
          : await (await import("./postgres.js")).openBandsTable(place, signal);
    },
    async write(batches) {
      if (!output) throw new UndueError("RUN_FAILED", "bands were written before their destination was opened.");
      // Cancelling interrupts a writer, whose own error would blame the destination.
      await output.write({ check, periodType: periodType(), batches }).finally(() => stopIfCancelled(signal));
      isWritten = true;
    },
    async commit() {
      stopIfCancelled(signal);
      if (!output || !isWritten) throw new UndueError("RUN_FAILED", "bands were committed before all were written.");
      await output.commit();
    },
    async abort() {
      isWritten = false;
      await output?.abort();
    },
  };
}

async function openBandsFile(path: string, signal: AbortSignal): Promise<BandsOutput> {
  const file = await openRowFile(path);
  return {
    write: (bands) => file.write(() => bandRows(bands), signal),
    async commit() {
      await file.commit();
      // The bands are in place, so a copy of the earlier file that cannot be removed fails nothing.
      await file.release().catch(() => undefined);
    },
    abort: () => file.abort(),
  };
}
