import { readFile } from "node:fs/promises";
import { cellText } from "../../../src/data/frame.js";
import type { InputFile } from "../format.js";
import { readFailure } from "../unreadable.js";

/** The parts of the Delta protocol's actions that a reader needs. A checkpoint gives null for what is absent. */
export interface Action {
  add?: {
    path: string;
    partitionValues?: Partial<Record<string, string | null>> | null;
    deletionVector?: unknown;
  } | null;
  remove?: { path: string } | null;
  sidecar?: { path: string } | null;
  protocol?: { minReaderVersion: number; readerFeatures?: string[] | null } | null;
  metaData?: {
    schemaString: string;
    partitionColumns?: string[] | null;
    configuration?: Partial<Record<string, string>> | null;
  } | null;
}

/** The actions in one file of a log: a commit or a checkpoint. */
export async function* readActions({ path, origin }: InputFile): AsyncGenerator<Action> {
  try {
    const lines = origin.endsWith(".json") ? (await readFile(path, "utf8")).split("\n") : parquetAsJson(path);
    let actions = 0;
    for await (const line of lines) {
      if (line.trim() === "") continue;
      actions++;
      yield JSON.parse(line) as Action;
    }
    if (actions === 0 && origin.endsWith(".json")) throw new Error("it is empty");
  } catch (error) {
    throw readFailure(origin, "a Delta Lake log", error);
  }
}

async function* parquetAsJson(path: string): AsyncGenerator<string> {
  const { default: duckdb } = await import("@duckdb/node-bindings");
  const { connect, pathLiteral } = await import("../parquet/database.js");
  const { queryFrames, textRows } = await import("../parquet/query-frames.js");
  const connection = await connect();
  try {
    const file = pathLiteral(path);
    let left = Number((await textRows(connection, ["num_rows"], `parquet_file_metadata(${file})`))[0][0]);
    const json = { sql: "to_json(entry)::VARCHAR", layout: "string", kind: "text" } as const;
    const from = `read_parquet(${file}, hive_partitioning = false) AS entry`;
    for await (const { rows, columns } of queryFrames(connection, [json], from))
      for (let row = 0; row < rows; row++, left--) yield cellText(columns[0], row) ?? "";
    // A stream that fails midway just ends.
    if (left !== 0) throw new Error(`${left} rows did not arrive`);
  } finally {
    duckdb.disconnect_sync(connection);
  }
}
