import type { Frame, NumberColumn, TextColumn } from "../data/frame.js";
import type { Origin } from "../dataset/origins.js";
import type { Piece } from "../execution/piece.js";
import type { Span } from "../time/parse.js";

/** A column of a table that the audit reads. */
export interface TableColumn {
  name: string;
  /**
   * A measure is judged in every series. A covariate explains the measures, and only its periods as a whole are
   * judged. A condition, such as a yes-or-no column, only explains. Of a label only the blanks are judged.
   */
  role: "measure" | "covariate" | "condition" | "label";
}

/** The rows of a table in the store, laid out as `rowsIn` reads them. */
export interface TableRows {
  pieces: Piece[];
  origins: Origin[];
  keyNames: string[];
  timeName: string;
  spelling?: Span;
  columns: TableColumn[];
  /** How many clusters the rows belong to, if some have no key here because they are too short to be series. */
  clusters?: number;
}

export interface RowColumns {
  numbers: Float64Array;
  /** The key values joined by `/`. A row with none counts only for the table as a whole. */
  keys: TextColumn;
  /** The key of each row's cluster, also if that is too short to be a series. */
  clusters: TextColumn;
  times: NumberColumn;
  /** 1 for a row that is known to repeat an earlier one. */
  copies: Float64Array;
  /** NaN for a blank, or for text that is no number. */
  values: Float64Array[];
}

export function rowsIn({ columns: [numbers, keys, clusters, times, copies, ...values] }: Frame): RowColumns {
  return {
    numbers: (numbers as NumberColumn).values,
    keys: keys as TextColumn,
    clusters: clusters as TextColumn,
    times: times as NumberColumn,
    copies: (copies as NumberColumn).values,
    values: values.map((column) => (column as NumberColumn).values),
  };
}

/** The values of a key of several columns. A slash inside one is escaped. */
export const keyValues = (key: string, columns: number): string[] =>
  columns < 2
    ? [key]
    : `${key}/`.match(/(?:\\.|[^\\/])*\//gs)!.map((part) => part.slice(0, -1).replace(/\\(.)/gs, "$1"));
