import duckdb, { type Connection, type LogicalType } from "@duckdb/node-bindings";
import { cellText } from "../../../src/data/frame.js";
import { BATCH_ROWS, TEXT, type Cell, type CellType, type RowTable } from "../../rows/table.js";
import type { InputFile } from "../format.js";
import { connect, pathLiteral } from "../parquet/database.js";
import { queryFrames } from "../parquet/query-frames.js";
import type { Selection } from "../parquet/selection.js";
import { readFailure } from "../unreadable.js";

const { Type } = duckdb;

const integer = (bits: 8 | 16 | 32 | 64, signed: boolean): CellType => ({ kind: "integer", bits, signed });

/** Types that are not listed, such as an interval or an enum, become text. */
const SIMPLE: Partial<Record<number, CellType>> = {
  [Type.SQLNULL]: { kind: "empty" },
  [Type.BOOLEAN]: { kind: "boolean" },
  [Type.TINYINT]: integer(8, true),
  [Type.SMALLINT]: integer(16, true),
  [Type.INTEGER]: integer(32, true),
  [Type.BIGINT]: integer(64, true),
  [Type.UTINYINT]: integer(8, false),
  [Type.USMALLINT]: integer(16, false),
  [Type.UINTEGER]: integer(32, false),
  [Type.UBIGINT]: integer(64, false),
  [Type.HUGEINT]: { kind: "decimal", precision: 38, scale: 0 },
  [Type.FLOAT]: { kind: "float" },
  [Type.DOUBLE]: { kind: "double" },
  [Type.DATE]: { kind: "date" },
  [Type.TIME]: { kind: "time", unit: 2 },
  [Type.TIMESTAMP_S]: { kind: "timestamp", unit: 0 },
  [Type.TIMESTAMP_MS]: { kind: "timestamp", unit: 1 },
  [Type.TIMESTAMP]: { kind: "timestamp", unit: 2 },
  [Type.TIMESTAMP_NS]: { kind: "timestamp", unit: 3 },
  [Type.TIMESTAMP_TZ]: { kind: "timestamp", unit: 2, zone: "UTC" },
  [Type.BLOB]: { kind: "binary" },
  [Type.UUID]: { kind: "uuid" },
};

function cellType(type: LogicalType): CellType {
  if (duckdb.logical_type_get_alias(type) === "JSON") return { kind: "json" };
  const id = duckdb.get_type_id(type);
  if (id === Type.DECIMAL)
    return { kind: "decimal", precision: duckdb.decimal_width(type), scale: duckdb.decimal_scale(type) };
  if (id === Type.LIST) return { kind: "list", item: cellType(duckdb.list_type_child_type(type)) };
  if (id === Type.ARRAY) return { kind: "list", item: cellType(duckdb.array_type_child_type(type)) };
  if (id === Type.MAP)
    return {
      kind: "map",
      key: cellType(duckdb.map_type_key_type(type)),
      value: cellType(duckdb.map_type_value_type(type)),
    };
  if (id !== Type.STRUCT) return SIMPLE[id] ?? TEXT;
  const fields = Array.from({ length: duckdb.struct_type_child_count(type) }, (_, k) => ({
    name: duckdb.struct_type_child_name(type, k),
    type: cellType(duckdb.struct_type_child_type(type, k)),
  }));
  return { kind: "struct", fields };
}

/** SQL that turns a value into a cell. `depth` keeps the parameters of nested lambdas apart. */
function cellSql(value: string, type: CellType, depth = 0): string {
  const item = `item${depth}`;
  const array = (parent: string, types: CellType[]): string =>
    `json_array(${types.map((each, k) => cellSql(`struct_extract_at(${parent}, ${k + 1})`, each, depth + 1)).join(", ")})`;
  switch (type.kind) {
    case "list":
      return `list_transform(${value}, lambda ${item}: ${cellSql(item, type.item, depth + 1)})`;
    case "map":
      return `list_transform(map_entries(${value}), lambda ${item}: ${array(item, [type.key, type.value])})`;
    case "struct":
      return `CASE WHEN ${value} IS NOT NULL THEN ${array(
        value,
        type.fields.map((field) => field.type),
      )} END`;
    case "binary":
      return `'\\x' || lower(hex(${value}))`;
    case "float":
    case "double":
      return `CASE WHEN isnan(${value}) THEN 'NaN' ELSE replace(${value}::VARCHAR, 'inf', 'Infinity') END`;
    case "decimal":
      // With no digits before the point DuckDB writes ".5".
      return `regexp_replace(${value}::VARCHAR, '^(-?)[.]', '\\10.')`;
    case "timestamp": {
      const text = type.zone ? `make_timestamp(epoch_us(${value}))::VARCHAR || 'Z'` : `${value}::VARCHAR`;
      return `CASE WHEN isfinite(${value}) THEN regexp_replace(${text}, ' (\\d)', 'T\\1') ELSE ${value}::VARCHAR END`;
    }
    default:
      // A cast alone would leave JSON as JSON.
      return `(${value}::VARCHAR || '')`;
  }
}

/** The types of a relation whose columns are named c0, c1 and so on, and how to select a row as a JSON array of cells. */
export async function wholeRow(connection: Connection, from: string): Promise<{ types: CellType[]; row: Selection }> {
  const result = await duckdb.query(connection, `SELECT * FROM ${from} LIMIT 0`);
  const types = Array.from({ length: duckdb.column_count(result) }, (_, k) =>
    cellType(duckdb.column_logical_type(result, k)),
  );
  const sql = `json_array(${types.map((type, k) => cellSql(`c${k}`, type)).join(", ")})::VARCHAR`;
  return { types, row: { sql, layout: "string", kind: "text" } };
}

/** The rows of a Parquet file, whose footer has shown its names and its length. */
export async function parquetRows({ path, origin }: InputFile, names: string[], length: number): Promise<RowTable[]> {
  const from = `read_parquet(${pathLiteral(path)}, hive_partitioning = false) AS input(${names.map((_, at) => `c${at}`).join(", ")})`;
  const describing = await connect();
  const { types, row } = await wholeRow(describing, from).finally(() => duckdb.disconnect_sync(describing));
  async function* batches(): AsyncGenerator<Cell[][]> {
    const connection = await connect();
    try {
      let delivered = 0;
      for await (const { rows, columns } of queryFrames(connection, [row], from)) {
        delivered += rows;
        for (let first = 0; first < rows; first += BATCH_ROWS)
          yield Array.from(
            { length: Math.min(BATCH_ROWS, rows - first) },
            (_, i) => JSON.parse(cellText(columns[0], first + i)!) as Cell[],
          );
      }
      if (delivered !== length) throw new Error(`${length} rows were due, and ${delivered} came`);
    } catch (error) {
      throw readFailure(origin, "Parquet", error);
    } finally {
      duckdb.disconnect_sync(connection);
    }
  }
  return [{ columns: names.map((name, k) => ({ name, type: types[k] })), batches }];
}
