import { unsupportedType } from "../../../src/data/arrow.js";
import type { ColumnRequest } from "../../../src/data/source.js";

/** The binary forms to which SQL reduces every type. None depends on a time zone or a locale. */
export type Layout = "double" | "boolean" | "date" | "timestamp" | "text";

export interface Selection {
  sql: string;
  layout: Layout;
}

/** A row of `pg_type`, after domains are resolved. */
export interface ColumnType {
  name: string;
  category: string;
  /** As SQL spells it. */
  spelling: string;
}

/** Strings, enums and network addresses. */
const TEXT_CATEGORIES = ["S", "E", "I"];

/** `column` is an alias of ours, never a user's name. */
export function selection(column: string, type: ColumnType, { name, as }: ColumnRequest, origin: string): Selection {
  const double = (sql: string): Selection => ({ sql: `${sql}::float8`, layout: "double" });
  const text = (sql: string): Selection => ({ sql: `${sql}::text`, layout: "text" });
  if (TEXT_CATEGORIES.includes(type.category)) return text(column);
  switch (type.name) {
    case "bool":
      return { sql: column, layout: "boolean" };
    case "date":
      return { sql: column, layout: "date" };
    case "timestamp":
    case "timestamptz":
      return { sql: column, layout: "timestamp" };
    case "int2":
    case "int4":
    case "float4":
    case "float8":
      return double(column);
    case "int8":
      return as === "label" ? text(column) : double(column);
    case "numeric":
    case "money":
      // 1.5 and 1.50 are one key.
      return as === "label"
        ? text(`regexp_replace(nullif(${column}::numeric, 'NaN')::text, '[.]0*$|([.][0-9]*[1-9])0+$', E'\\\\1')`)
        : double(`${column}::numeric`);
    case "uuid":
    case "char":
    case "macaddr":
      return text(column);
    case "bytea":
      return text(`encode(${column}, 'hex')`);
    default:
      throw unsupportedType(name, origin, type.spelling);
  }
}
