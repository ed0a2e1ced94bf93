import { textOf } from "../../rows/json.js";
import type { Cell, CellType } from "../../rows/table.js";

const SIMPLE = {
  empty: "text",
  text: "text",
  boolean: "boolean",
  float: "real",
  double: "double precision",
  date: "date",
  binary: "bytea",
  uuid: "uuid",
  json: "jsonb",
  struct: "jsonb",
  map: "jsonb",
};

/** PostgreSQL's arrays are rectangular, so only a list of plain values becomes one. */
const isArray = (type: CellType): boolean =>
  type.kind === "list" && !["list", "struct", "map"].includes(type.item.kind);

/** The type that holds a column's values. PostgreSQL would round nanoseconds, so those stay text. */
export function postgresType(type: CellType): string {
  switch (type.kind) {
    case "integer": {
      const bits = type.bits + (type.signed ? 0 : 1);
      return bits <= 16 ? "smallint" : bits <= 32 ? "integer" : bits <= 64 ? "bigint" : "numeric(20,0)";
    }
    case "decimal":
      return `numeric(${type.precision},${type.scale})`;
    case "time":
      return type.unit === 3 ? "text" : "time without time zone";
    case "timestamp":
      return type.unit === 3 ? "text" : `timestamp ${type.zone ? "with" : "without"} time zone`;
    case "list":
      return isArray(type) ? `${postgresType(type.item)}[]` : "jsonb";
    default:
      return SIMPLE[type.kind];
  }
}

const arrayItem = (item: string | null): string => (item === null ? "NULL" : `"${item.replace(/["\\]/g, "\\$&")}"`);

/** A field of `COPY ... (FORMAT csv)`, where only a null goes without quotes. */
export function copyField(cell: Cell, type: CellType): string {
  const text =
    cell !== null && isArray(type) ? `{${(cell as (string | null)[]).map(arrayItem).join(",")}}` : textOf(cell, type);
  return text === null ? "" : `"${text.replaceAll('"', '""')}"`;
}
