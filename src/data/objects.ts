import { quoted, UndueError } from "../errors.js";
import { MILLISECONDS_A_DAY, numberColumn, numberLabel, type Column, type Frame, type NumberColumn } from "./frame.js";
import type { ColumnRequest } from "./source.js";
import { TextBuilder } from "./text-builder.js";

type Row = Record<string, unknown>;
type Scalar = number | bigint | boolean | Date;

/**
 * Row objects as a frame. Names match exactly. An absent key is a missing value, since some readers leave out
 * nulls, and a column that mixes kinds of value becomes text.
 */
export function objectFrame(
  rows: readonly object[],
  requests: ColumnRequest[],
  origin: string,
  rowsBefore: number,
): Frame {
  const stray = rows.findIndex((row) => typeof row !== "object" || row === null);
  if (stray >= 0) {
    const row = rowsBefore + stray + 1;
    const message = `row ${row} of ${origin} is not an object. Give each row as an object with one key a column.`;
    throw new UndueError("BAD_VALUE", message, { file: origin, row });
  }
  return { rows: rows.length, columns: requests.map((request) => column(rows as Row[], request, origin, rowsBefore)) };
}

/** The keys that occur in any row, in order of first appearance. */
export function objectColumns(rows: readonly object[]): string[] {
  const names = new Set<string>();
  for (const row of rows) for (const name in row) names.add(name);
  return [...names];
}

function column(rows: readonly Row[], { name, as }: ColumnRequest, origin: string, rowsBefore: number): Column {
  // Every object inherits `constructor` and the like, which must not pass for data.
  const inherited = name in Object.prototype;
  const cells = rows.map((row) => (inherited && !Object.hasOwn(row, name) ? null : row[name]));
  const values = new Float64Array(cells.length).fill(NaN);
  let kind: NumberColumn["type"] | "text" | undefined;
  for (let i = 0; i < cells.length; i++) {
    const cell = cells[i];
    if (cell === null || cell === undefined) continue;
    if (typeof cell === "string" || cell instanceof Uint8Array) kind = "text";
    else if (!isScalar(cell)) throw unsupported(cell, name, origin, rowsBefore + i + 1);
    else {
      values[i] = cell instanceof Date ? cell.getTime() / MILLISECONDS_A_DAY : Number(cell);
      if (Number.isNaN(values[i])) continue;
      const own = as === "label" && typeof cell === "bigint" ? "text" : scalarType(cell);
      kind = kind === undefined || kind === own ? own : "text";
    }
  }
  if (kind !== "text") return numberColumn(values, kind);
  const builder = new TextBuilder(cells.length);
  cells.forEach((cell, i) => {
    if (typeof cell === "string" || typeof cell === "bigint") builder.pushText(String(cell));
    else if (cell instanceof Uint8Array) builder.pushBytes(cell, 0, cell.length);
    else builder.pushText(Number.isNaN(values[i]) ? null : numberLabel(values[i], scalarType(cell as Scalar)));
  });
  return builder.finish();
}

function isScalar(cell: unknown): cell is Scalar {
  return typeof cell === "number" || typeof cell === "bigint" || typeof cell === "boolean" || cell instanceof Date;
}

function scalarType(cell: Scalar): NumberColumn["type"] {
  return typeof cell === "boolean" ? "boolean" : typeof cell === "object" ? "time" : "number";
}

function unsupported(cell: unknown, column: string, origin: string, row: number): UndueError {
  const what = Array.isArray(cell) ? "an array" : typeof cell === "object" ? "an object" : `a ${typeof cell}`;
  return new UndueError(
    "UNSUPPORTED_TYPE",
    `column ${quoted(column)} holds ${what} in row ${row} of ${origin}. Use a number, string, boolean or Date.`,
    { file: origin, row, column },
  );
}
