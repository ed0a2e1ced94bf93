import duckdb from "@duckdb/node-bindings";
import type { Frame } from "../../../src/data/frame.js";
import type { PortablePartition } from "../../../src/data/source.js";
import { readFailure } from "../unreadable.js";
import { connect, pathLiteral } from "./database.js";
import { queryFrames } from "./query-frames.js";
import type { Selection } from "./selection.js";

export interface ParquetLocator {
  path: string;
  /** The number of columns in the file. */
  width: number;
  selections: Selection[];
  rows: number;
  /** Whether the partition is all of the file. */
  whole: boolean;
  /** Identifies the file's contents, when its footer is worth caching. */
  version: string | null;
}

export async function* readParquet({ origin, rowsBefore, locator }: PortablePartition): AsyncGenerator<Frame> {
  const { path, width, selections, rows, whole, version } = locator as ParquetLocator;
  // Columns are renamed by position: no name of the user's enters the SQL, or hides DuckDB's file_row_number.
  const aliases = Array.from({ length: width }, (_, at) => `c${at}`).join(", ");
  const range = whole ? "" : `WHERE file_row_number >= ${rowsBefore} AND file_row_number < ${rowsBefore + rows}`;
  const from = `read_parquet(${pathLiteral(path)}, hive_partitioning = false) AS input(${aliases}) ${range}`;
  const connection = await connect(version === null ? undefined : { path, version });
  try {
    let delivered = 0;
    for await (const frame of queryFrames(connection, selections, from, rows)) {
      delivered += frame.rows;
      yield frame;
    }
    if (delivered !== rows) throw new Error(`${rows} rows were due after row ${rowsBefore}, and ${delivered} came`);
  } catch (error) {
    throw readFailure(origin, "Parquet", error);
  } finally {
    duckdb.disconnect_sync(connection);
  }
}
