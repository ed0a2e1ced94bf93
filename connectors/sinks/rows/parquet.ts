import duckdb from "@duckdb/node-bindings";
import { createReadStream } from "node:fs";
import { distinctNames, lowerCase } from "../../rows/names.js";
import type { CellType, RowTable } from "../../rows/table.js";
import { connect, pathLiteral } from "../../sources/parquet/database.js";
import { Spool } from "../spool.js";

/** A row group is held in memory until it is full, so wide tables get short ones. */
const CELLS_IN_ROW_GROUP = 2_000_000;
const INTEGERS = { 8: "TINYINT", 16: "SMALLINT", 32: "INTEGER", 64: "BIGINT" };
const TIMESTAMPS = ["TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP", "TIMESTAMP_NS"];

const identifiers = (named: readonly { name: string }[]): string[] =>
  distinctNames(
    named.map(({ name }) => name),
    [],
    lowerCase,
  ).map((name) => `"${name.replaceAll('"', '""')}"`);

/** SQL that turns a cell, given as JSON, into its value. `depth` keeps the parameters of nested lambdas apart. */
function valueSql(json: string, type: CellType, depth = 0): string {
  const [text, item] = [`(${json} ->> '$')`, `item${depth}`];
  const part = (parent: string, k: number, own: CellType): string => valueSql(`(${parent} -> ${k})`, own, depth + 1);
  const each = (sql: string): string => `list_transform(${json}::JSON[], lambda ${item}: ${sql})`;
  switch (type.kind) {
    case "list":
      return each(valueSql(item, type.item, depth + 1));
    case "map":
      return `map_from_entries(${each(`row(${part(item, 0, type.key)}, ${part(item, 1, type.value)})`)})`;
    case "struct": {
      const fields = identifiers(type.fields).map((name, k) => `${name} := ${part(json, k, type.fields[k].type)}`);
      return `CASE WHEN json_type(${json}) = 'ARRAY' THEN struct_pack(${fields.join(", ")}) END`;
    }
    case "empty":
    case "text":
      return text;
    case "binary":
      return `unhex(${text}[3:])`;
    case "integer":
      return `${text}::${type.signed ? "" : "U"}${INTEGERS[type.bits]}`;
    case "decimal":
      return `${text}::DECIMAL(${type.precision}, ${type.scale})`;
    case "time":
      return `${text}::${type.unit === 3 ? "TIME_NS" : "TIME"}`;
    case "timestamp":
      // DuckDB's type with a zone stops at microseconds. Nanoseconds are kept, in UTC, and the mark of a zone is not.
      return `${text}::${type.zone && type.unit < 3 ? "TIMESTAMPTZ" : TIMESTAMPS[type.unit]}`;
    default:
      return `${text}::${type.kind.toUpperCase()}`;
  }
}

/** The rows wait on disk as JSON, and DuckDB converts that file in one stream. */
export async function* parquetBytes(table: RowTable, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  const { columns } = table;
  const spool = new Spool();
  const connection = await connect();
  const interrupt = (): void => duckdb.interrupt(connection);
  signal.addEventListener("abort", interrupt);
  try {
    // An array spread into an object has its positions as keys.
    for await (const rows of table.batches(signal)) for (const row of rows) spool.add({ ...(row as object) });
    const path = `${spool.file()}.parquet`;
    const values = identifiers(columns).map((name, k) => `${valueSql(`input."${k}"`, columns[k].type)} AS ${name}`);
    const types = columns.map((_, k) => `'${k}': 'JSON'`);
    signal.throwIfAborted();
    await duckdb.query(
      connection,
      `COPY (
         SELECT ${values.join(", ")}
         FROM read_json(${pathLiteral(spool.file())}, format = 'newline_delimited', hive_partitioning = false, columns = {${types.join(", ")}}) AS input
       ) TO '${path.replaceAll("'", "''")}'
       (FORMAT parquet, COMPRESSION snappy, ROW_GROUP_SIZE ${Math.ceil(CELLS_IN_ROW_GROUP / columns.length)})`,
    );
    yield* createReadStream(path) as AsyncIterable<Uint8Array>;
  } finally {
    signal.removeEventListener("abort", interrupt);
    duckdb.disconnect_sync(connection);
    spool.remove();
  }
}
