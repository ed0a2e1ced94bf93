export type Cell = number | string | null;

export interface SampledColumn {
  name: string;
  /** What its numbers stand for. */
  type: "number" | "boolean" | "time";
  cells: Cell[];
  /** Set if it can be read only as text, since its reader refuses some of its cells as dates or numbers. */
  isAsWritten?: boolean;
}

/** Rows from all over a table, in their order. */
export interface Sample {
  columns: SampledColumn[];
  rows: number;
  /** The rows that the sample was drawn from. */
  tableRows: number;
  /** Columns that no model can read, such as lists. */
  unreadable: string[];
}
