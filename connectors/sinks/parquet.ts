import { createReadStream } from "node:fs";
import type { ColumnType } from "./columns.js";
import type { Destination } from "./output.js";
import type { Sink } from "./sink.js";
import { tableSink, type FlatTable } from "./table-sink.js";

const TYPES: Record<ColumnType, string> = { text: "VARCHAR", integer: "INTEGER", number: "DOUBLE", boolean: "BOOLEAN" };

/** A row group is held in memory until it is full, so wide tables get short ones. */
const CELLS_IN_ROW_GROUP = 2_000_000;

/** Writes records as Parquet, in the plain encoding and Snappy compression that the oldest readers know. */
export function parquetSink(destination: Destination): Sink {
  return tableSink(destination, async function* (table) {
    yield* createReadStream(await converted(table)) as AsyncIterable<Uint8Array>;
  });
}

async function converted(table: FlatTable): Promise<string> {
  const { default: duckdb } = await import("@duckdb/node-bindings");
  const { connect, pathLiteral } = await import("../sources/parquet/database.js");
  const { columns, signal } = table;
  const rows = table.file();
  const path = `${rows}.parquet`;
  // parquetjs-lite takes a comma in a name for a step into a nested column.
  const names = columns.map(({ key, name }) => `"${key}" AS "${name.replaceAll('"', '""').replaceAll(",", ";")}"`);
  const types = columns.map(({ key, type }) => `'${key}': '${TYPES[type]}'`);
  const connection = await connect();
  const interrupt = (): void => duckdb.interrupt(connection);
  signal.addEventListener("abort", interrupt);
  try {
    signal.throwIfAborted();
    await duckdb.query(
      connection,
      `COPY (
         SELECT ${names.join(", ")}
         FROM read_json(${pathLiteral(rows)}, format = 'newline_delimited', hive_partitioning = false, columns = {${types.join(", ")}})
       ) TO '${path.replaceAll("'", "''")}'
       (FORMAT parquet, COMPRESSION snappy, DICTIONARY_SIZE_LIMIT 0, ROW_GROUP_SIZE ${Math.ceil(CELLS_IN_ROW_GROUP / columns.length)})`,
    );
    return path;
  } finally {
    signal.removeEventListener("abort", interrupt);
    duckdb.disconnect_sync(connection);
  }
}
