import type { Call, Expression, Settings } from "../formula/expression.js";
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
 * A curve, s(t) or bs(t): the one trend of a formula, which the summary draws. Its state is a `Spline`. It first learns a state, such as its
 * knots, and then computes each row's columns from that. The state is plain data, since it is sent to workers.
 */
export interface TermKind<State> {
  /** The candidate states, simplest first, from which one is chosen by BIC. A single state is taken without a fit. */
  learn(variable: VariableFacts, options: { knots?: number }): Iterable<State>;
  width(state: State): number;
  row(state: State): SparseRow;
  /**
   * For a penalised curve, the penalty matrix of its coefficients. Neither they nor the intercept are then reported.
   */
  penalty?(state: State): Float64Array;
}

/** What a basis or a summary may ask of its argument, over all the rows. */
export interface ValueFacts {
  /** The call as written. */
  label: string;
  moments: Moments;
  /** Of the values from `low` to `high`, by default all. */
  quantiles(probabilities: number[], low?: number, high?: number): number[];
  sum(of: (value: number) => number): number;
  hasDistinct(count: number): boolean;
}

/** A function such as poly(x, 3), which gives several columns and goes wherever a factor may. Its state is JSON. */
export interface BasisKind<State> {
  learn(facts: ValueFacts, settings: Settings): State;
  width(state: State): number;
  /** Makes a function that writes the columns at a value. */
  row(state: State): (value: number, out: Float64Array) => void;
  /** The typical size of the columns, if it is far from 1. */
  magnitude?(state: State): number;
}

/** A function such as scale(x) or mean(x), which learns a few numbers and may stand inside any expression. */
export interface SummaryKind {
  learn(facts: ValueFacts, settings: Settings): number[];
  /** The call as an expression that needs no other row. */
  apply(call: Call, learnt: number[]): Expression;
}
