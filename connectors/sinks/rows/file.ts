import { randomBytes } from "node:crypto";
import { copyFile, link, rename, rm, stat } from "node:fs/promises";
import { dirname, extname, join } from "node:path";
import { messageOf, UndueError } from "../../../src/errors.js";
import type { RowTable } from "../../rows/table.js";
import { linkTarget, openOutput } from "../output.js";
import { csvText, ndjsonText } from "./text.js";

interface RowFormat {
  /** Whether it takes the cells of a CSV input as they were written. */
  asWritten?: boolean;
  encode(table: RowTable, signal: AbortSignal): AsyncIterable<string | Uint8Array>;
}

const csv = (delimiter: "," | "\t"): RowFormat => ({
  asWritten: true,
  encode: (table, signal) => csvText(table, delimiter, signal),
});

// DuckDB and Arrow are slow to import, so they load on first use.
const arrow = (format: "file" | "stream"): RowFormat => ({
  async *encode(table, signal) {
    yield* (await import("./arrow.js")).arrowBytes(table, format, signal);
  },
});

export const ROW_FORMATS: Partial<Record<string, RowFormat>> = {
  ".ndjson": { encode: ndjsonText },
  ".jsonl": { encode: ndjsonText },
  ".parquet": {
    async *encode(table, signal) {
      yield* (await import("./parquet.js")).parquetBytes(table, signal);
    },
  },
  ".arrow": arrow("file"),
  ".feather": arrow("file"),
  ".arrows": arrow("stream"),
  ".csv": csv(","),
  ".tsv": csv("\t"),
};

export const rowFormatOf = (path: string): RowFormat | undefined => ROW_FORMATS[extname(path).toLowerCase()];

/** A file of rows. Until `release`, even its commit can be taken back, for when its partner fails. */
export interface RowFile {
  write(table: (asWritten: boolean) => RowTable, signal: AbortSignal): Promise<void>;
  commit(): Promise<void>;
  /** Leaves the path as it was before the run. */
  abort(): Promise<void>;
  release(): Promise<void>;
}

export async function openRowFile(path: string): Promise<RowFile> {
  const format = rowFormatOf(path)!;
  const output = await openOutput(path);
  const target = await linkTarget(path);
  const backup = join(dirname(target), `.undue.${randomBytes(6).toString("hex")}.old`);
  let undo: (() => Promise<void>) | undefined;
  const failure = (cause: unknown, remedy: string): UndueError =>
    cause instanceof UndueError
      ? cause
      : new UndueError(
          "DELIVERY_FAILED",
          `writing to ${path} failed (${messageOf(cause).split("\n")[0]}). ${remedy}`,
          { file: path },
          { cause },
        );
  const release = (): Promise<void> => ((undo = undefined), rm(backup, { force: true }));
  return {
    async write(table, signal) {
      try {
        for await (const piece of format.encode(table(format.asWritten ?? false), signal)) await output.write(piece);
      } catch (error) {
        throw failure(error, "Check the room in TMPDIR, or write .ndjson, which holds every value.");
      }
    },
    async commit() {
      const earlier = await stat(target).catch(() => undefined);
      try {
        // Not every file system has hard links.
        if (earlier?.isFile()) await link(target, backup).catch(() => copyFile(target, backup));
      } catch (error) {
        throw failure(error, "Check that its folder has room.");
      }
      await output.commit();
      if (!earlier) undo = () => rm(target, { force: true });
      else if (earlier.isFile()) undo = () => rename(backup, target);
    },
    async abort() {
      await output.abort();
      await undo?.();
      await release();
    },
    release,
  };
}
