// Whole rows, on their way from any source to any sink. Values travel as text, so no digit passes through a double.

/** The power of 1,000 by which a second is divided, as in Arrow: seconds, milliseconds, microseconds, nanoseconds. */
export type TimeUnit = 0 | 1 | 2 | 3;

export type CellType =
  /** `empty` has only nulls, so it agrees with every other type. */
  | { kind: "empty" | "text" | "boolean" | "float" | "double" | "date" | "binary" | "uuid" | "json" }
  /** `digits` is the most that a value has, where that is known. */
  | { kind: "integer"; bits: 8 | 16 | 32 | 64; signed: boolean; digits?: number }
  | { kind: "decimal"; precision: number; scale: number }
  | { kind: "time"; unit: TimeUnit }
  | { kind: "timestamp"; unit: TimeUnit; zone?: string }
  | { kind: "list"; item: CellType }
  | { kind: "struct"; fields: { name: string; type: CellType }[] }
  | { kind: "map"; key: CellType; value: CellType };

/**
 * Numbers are in decimal, booleans are `true` and `false`, times are in ISO 8601, and bytes are `\x` and hex digits.
 * A list is an array of its items, a struct of its fields, and a map of its [key, value] pairs.
 */
export type Cell = string | null | Cell[];

export interface RowColumn {
  name: string;
  type: CellType;
  /** The type that it had in PostgreSQL, as SQL spells it, if every server has that type. */
  postgresType?: string;
  /** Set for a column of a CSV file, whose cells are as they were written. It gives what a cell means. */
  meaning?: (written: string) => Cell;
}

export interface RowTable {
  columns: RowColumn[];
  /** Every row, in order. It may be called more than once. */
  batches(signal: AbortSignal): AsyncIterable<Cell[][]>;
}

export const TEXT: CellType = { kind: "text" };
export const BIGINT: CellType = { kind: "integer", bits: 64, signed: true };

/** The widest decimal that Parquet's and Arrow's readers all know. */
export const DECIMAL_DIGITS = 38;

/** The most rows that a reader puts in a batch, where the choice is its own. */
export const BATCH_ROWS = 4096;
