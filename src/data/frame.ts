/** Numbers, with NaN for a missing value. A boolean is 0 or 1; a time is days since 1970-01-01 00:00 UTC. */
export interface NumberColumn {
  kind: "number";
  type: "number" | "boolean" | "time";
  values: Float64Array;
}

/**
 * Text as a dictionary: row i holds entry `codes[i]`, or nothing if that is -1, and entry k is the UTF-8 in
 * `bytes[offsets[k]..offsets[k + 1]]`. Entries may repeat or go unused.
 */
export interface TextColumn {
  kind: "text";
  codes: Int32Array;
  offsets: Int32Array;
  bytes: Uint8Array;
}

export type Column = NumberColumn | TextColumn;

/** A run of rows, by column. Whoever receives a frame owns its arrays. */
export interface Frame {
  rows: number;
  columns: Column[];
}

/** The number of rows that a reader aims to put in one frame. */
export const FRAME_ROWS = 65_536;

export const MILLISECONDS_A_DAY = 86_400_000;

const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

export function numberColumn(values: Float64Array, type: NumberColumn["type"] = "number"): NumberColumn {
  return { kind: "number", type, values };
}

export function entryText(column: Pick<TextColumn, "bytes" | "offsets">, entry: number): string {
  return decoder.decode(column.bytes.subarray(column.offsets[entry], column.offsets[entry + 1]));
}

/** How a number reads as a key or a level: times in ISO 8601, booleans as R prints them. */
export function numberLabel(value: number, type: NumberColumn["type"]): string {
  if (type === "boolean") return value ? "TRUE" : "FALSE";
  if (type === "number" || Math.abs(value) > 1e8) return String(value);
  const iso = new Date(Math.round(value * MILLISECONDS_A_DAY)).toISOString();
  return iso.replace("T00:00:00.000Z", "").replace(".000Z", "Z");
}

/** One cell as text, or null if it is missing. */
export function cellText(column: Column, row: number): string | null {
  if (column.kind === "text") return column.codes[row] < 0 ? null : entryText(column, column.codes[row]);
  return Number.isNaN(column.values[row]) ? null : numberLabel(column.values[row], column.type);
}
