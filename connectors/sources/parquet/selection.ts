import { unsupportedType, type ColumnKind } from "../../../src/data/arrow.js";
import type { ColumnRequest } from "../../../src/data/source.js";

/** How one column is selected. SQL reduces every type to one of three layouts. */
export interface Selection {
  sql: string;
  layout: "double" | "integer" | "string";
  kind: ColumnKind;
}

/** `column` is an alias of ours, never a user's name; `type` is as DuckDB spells it. */
export function selection(column: string, type: string, { name, as }: ColumnRequest, origin: string): Selection {
  const double = (sql: string, kind: ColumnKind): Selection => ({ sql: `(${sql})::DOUBLE`, layout: "double", kind });
  const string = (sql: string, kind: ColumnKind): Selection => ({ sql: `(${sql})::VARCHAR`, layout: "string", kind });
  if (type === "NULL" || type === '"NULL"') return double("NULL", "empty");
  if (type === "BOOLEAN") return double(column, "boolean");
  if (type === "FLOAT" || type === "DOUBLE") return double(column, "number");
  // An infinite date has no epoch. Its text gives an infinite number, which is refused with its row.
  if (/^(DATE|TIMESTAMP(_N?M?S| WITH TIME ZONE)?)$/.test(type))
    return double(
      `CASE WHEN isinf(${column}) THEN ${column}::VARCHAR::DOUBLE ELSE epoch_us(${column})::DOUBLE / 86400e6 END`,
      "time",
    );
  if (type === "VARCHAR" || type === "UUID" || type === "JSON" || /^ENUM\(.*\)$/s.test(type))
    return string(column, "text");
  // Older writers do not mark their strings as text. True binary keys keep their identity as \xNN escapes.
  if (type === "BLOB") return string(`coalesce(try(decode(${column})), ${column}::VARCHAR)`, "text");
  const decimal = /^DECIMAL\((\d+),(\d+)\)$/.exec(type);
  if (!decimal && !/^U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)$/.test(type))
    throw unsupportedType(name, origin, type);
  if (as === "value") return double(column, "number");
  if (decimal && decimal[2] !== "0") {
    const trimmed = `rtrim(rtrim(${column}::VARCHAR, '0'), '.')`;
    // With no digits before the point DuckDB writes ".5".
    return string(decimal[1] === decimal[2] ? `regexp_replace(${trimmed}, '^(-?)', '\\10')` : trimmed, "number");
  }
  if (decimal || /UBIGINT|HUGEINT/.test(type)) return string(column, "number");
  return { sql: `${column}::BIGINT`, layout: "integer", kind: "number" };
}
