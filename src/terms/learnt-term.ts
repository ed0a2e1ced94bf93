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

/**
 * A term's columns at one value of its variable. `values` holds those from the column `first` on; the rest are zero.
 */
export interface SparseRow {
  first: number;
  values: Float64Array;
  /**
   * Sets `first` and `values` for another value. The caller ignores any entries that fall outside the term's columns.
   */
  at(value: number): unknown;
}

/**
 * A function in a formula, such as bs(t), whose columns depend on all the data. It first learns a state, such as its
 * knots, and then computes each row's columns from that. The state is plain data, since it is sent to workers.
 */
export interface TermKind<State> {
  /**
   * Whether it is a trend in its variable, which the summary draws. A formula has at most one, and its state must be a
   * `Spline`.
   */
  isCurve: boolean;
  /** The candidate states, simplest first, from which one is chosen by BIC. A single state is taken without a fit. */
  learn(variable: VariableFacts, options: { knots?: number }): Iterable<State>;
  width(state: State): number;
  row(state: State): SparseRow;
  /**
   * For a penalised curve, the penalty matrix of its coefficients. Neither they nor the intercept are then reported.
   */
  penalty?(state: State): Float64Array;
}
