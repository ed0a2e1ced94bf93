import type { Moments } from "./moments.js";

/** What a term may ask of its variable, over all the rows. */
export interface VariableFacts {
  label: string;
  moments: Moments;
  /** The number of columns that the model has without the term. */
  otherColumns: number;
  /** The distinct values in ascending order, or null if there are more than `limit`. */
  distinct(limit: number): number[] | null;
  quantiles(probabilities: number[]): number[];
}

/** A term's columns at one value of its variable. They are zero but for `values`, which start at the column `first`. */
export interface SparseRow {
  first: number;
  values: Float64Array;
  /** Moves to another value. Columns outside the term are to be ignored. */
  at(value: number): unknown;
}

/** A function in a formula whose columns depend on all the data. It learns plain state, then gives columns. */
export interface TermKind<State> {
  /** Whether it is a trend in its variable, which the summary draws. A formula has at most one. */
  isCurve: boolean;
  /** The states to choose from by BIC, simplest first. Most terms give just one. */
  learn(variable: VariableFacts, options: { knots?: number }): Iterable<State>;
  width(state: State): number;
  row(state: State): SparseRow;
  /** The penalty matrix of its coefficients, if it has one. They and the intercept are then not reported. */
  penalty?(state: State): Float64Array;
}
