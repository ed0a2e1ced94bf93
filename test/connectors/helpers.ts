import { DuckDBInstance } from "@duckdb/node-api";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, expect } from "vitest";
import { readPartition } from "../../connectors/sources/read-partition.js";
import { cellText, type Frame } from "../../src/data/frame.js";
import type { ColumnRequest, Source } from "../../src/data/source.js";

export const value = (name: string): ColumnRequest => ({ name, as: "value" });
export const label = (name: string): ColumnRequest => ({ name, as: "label" });

/** A folder that is removed after the file's tests. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "undue-test-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const path = (name: string) => {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    return join(folder, name);
  };
  const write = (name: string, contents: string | Uint8Array) => (writeFileSync(path(name), contents), path(name));
  const parquet = async (name: string, query: string, options = "") => {
    const instance = await DuckDBInstance.create();
    const connection = await instance.connect();
    await connection.run(`COPY (${query}) TO '${path(name).replaceAll("'", "''")}' (FORMAT parquet${options})`);
    connection.closeSync();
    instance.closeSync();
    return path(name);
  };
  return { folder, path, write, parquet };
}

/** Each column's cells over all frames: labels and text as strings, values as numbers, missing as null. */
export function cells(frames: Iterable<Frame>, requests: ColumnRequest[]) {
  const all = [...frames];
  return requests.map(({ as }, k) =>
    all.flatMap(({ rows, columns: { [k]: column } }) =>
      Array.from({ length: rows }, (_, i) =>
        column.kind === "text" || as === "label" || Number.isNaN(column.values[i])
          ? cellText(column, i)
          : column.values[i],
      ),
    ),
  );
}

/** Plans and reads a source as a check does, with portable partitions passed as JSON. */
export async function read(source: Source, requests: ColumnRequest[], signal = new AbortController().signal) {
  const warnings: string[] = [];
  const folder = mkdtempSync(join(tmpdir(), "undue-test-"));
  try {
    const context = { signal, temporaryFolder: () => folder, warn: (text: string) => void warnings.push(text) };
    const partitions = await source.plan(requests, context);
    const frames: Frame[] = [];
    for (const partition of partitions) {
      const each =
        "read" in partition ? partition.read() : readPartition(JSON.parse(JSON.stringify(partition)), requests);
      for await (const frame of each) frames.push(frame);
    }
    const types = frames[0]?.columns.map((column) => (column.kind === "text" ? "text" : column.type));
    return { partitions, frames, warnings, types, columns: cells(frames, requests) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export const failure = (code: string, text: string | RegExp) => ({
  code,
  message: typeof text === "string" ? expect.stringContaining(text) : expect.stringMatching(text),
});
