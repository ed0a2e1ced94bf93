import { jsonOf, textOf } from "./json.js";
import {
  DECIMAL_DIGITS,
  TEXT,
  type Cell,
  type CellType,
  type RowColumn,
  type RowTable,
  type TimeUnit,
} from "./table.js";

/** A double holds every number of this many digits. */
const DOUBLE_DIGITS = 15;

/** The digits before and after the point that an exact type needs. */
function digitsOf(type: CellType): [whole: number, scale: number] | undefined {
  if (type.kind === "decimal") return [type.precision - type.scale, type.scale];
  if (type.kind !== "integer") return undefined;
  return [type.digits ?? String(2n ** BigInt(type.bits - Number(type.signed))).length, 0];
}

/** A type that holds every value of two others. Text holds anything. */
export function commonType(a: CellType, b: CellType): CellType {
  if (a.kind === "empty") return b;
  if (b.kind === "empty" || JSON.stringify(a) === JSON.stringify(b)) return a;
  if (a.kind === "list" && b.kind === "list" && [a, b].some(({ item }) => item.kind === "empty"))
    return { kind: "list", item: commonType(a.item, b.item) };
  if ([a, b].some(({ kind }) => ["json", "list", "struct", "map"].includes(kind))) return { kind: "json" };
  if (a.kind === "timestamp" && b.kind === "timestamp" && !a.zone === !b.zone)
    return { ...a, unit: Math.max(a.unit, b.unit) as TimeUnit };
  const [first, second] = [digitsOf(a), digitsOf(b)];
  if (first && second) {
    const [whole, scale] = [Math.max(first[0], second[0]), Math.max(first[1], second[1])];
    if (a.kind === "integer" && b.kind === "integer" && a.signed === b.signed)
      return { ...(a.bits > b.bits ? a : b), digits: whole };
    return whole + scale <= DECIMAL_DIGITS ? { kind: "decimal", precision: whole + scale, scale } : TEXT;
  }
  const fitsDouble = ({ kind }: CellType, digits?: [number, number]): boolean =>
    digits ? digits[0] + digits[1] <= DOUBLE_DIGITS : kind === "float" || kind === "double";
  return fitsDouble(a, first) && fitsDouble(b, second) ? { kind: "double" } : TEXT;
}

/** Names a column across tables. A name may occur twice in one, and then the second goes with the second. */
function keysOf(columns: readonly RowColumn[]): string[] {
  const seen = new Map<string, number>();
  return columns.map(({ name }) => `${seen.set(name, (seen.get(name) ?? 0) + 1).get(name)} ${name}`);
}

function converter({ type, meaning }: RowColumn, common: RowColumn): (cell: Cell) => Cell {
  if (common.meaning) return (cell) => cell;
  const { kind } = common.type;
  return (written) => {
    const cell = meaning && typeof written === "string" ? meaning(written) : written;
    if (cell === null || kind === type.kind) return cell;
    if (kind === "json") return jsonOf(cell, type);
    return kind === "text" ? textOf(meaning ? written : cell, type) : cell;
  };
}

/**
 * Tables end to end, with every column that any of them has. With `asWritten`, a column that comes only from CSV
 * files keeps its `meaning`, and its cells stay as they were written. All other cells are values.
 */
export function combined(tables: readonly RowTable[], asWritten: boolean): RowTable {
  const keys = tables.map(({ columns }) => keysOf(columns));
  const merged = new Map<string, RowColumn>();
  tables.forEach(({ columns }, i) =>
    columns.forEach((column, k) => {
      const earlier = merged.get(keys[i][k]) ?? column;
      merged.set(keys[i][k], {
        name: column.name,
        type: commonType(earlier.type, column.type),
        postgresType: earlier.postgresType === column.postgresType ? column.postgresType : undefined,
        meaning: asWritten ? earlier.meaning && column.meaning : undefined,
      });
    }),
  );
  return {
    columns: [...merged.values()],
    async *batches(signal) {
      for (const [i, table] of tables.entries()) {
        const readers = [...merged].map(([key, common]): ((row: Cell[]) => Cell) => {
          const at = keys[i].indexOf(key);
          if (at < 0) return () => null;
          const convert = converter(table.columns[at], common);
          return (row) => convert(row[at]);
        });
        for await (const rows of table.batches(signal)) {
          signal.throwIfAborted();
          yield rows.map((row) => readers.map((read) => read(row)));
        }
      }
    },
  };
}
