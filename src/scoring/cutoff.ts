import type { Measure, Ranking } from "../deletion/measures.js";

/** Says whether a unit is flagged. It is called once for each unit, in order. */
export type Verdict = (
  value: number,
  qValue: number,
  isEstimable: boolean,
  pValue: number,
  isChosen: boolean,
) => boolean;

/** What a cutoff may know of all units together. */
export interface Totals {
  units: number;
  coefficients: number;
  /** Whether the units are rows, judged on all coefficients. */
  isByRow: boolean;
  meanRelativeLeverage: number;
}

/** How the scores of all units become flags, and what it needs of them. */
export interface Cutoff {
  /** The measure whose values it is given. */
  ranking: Ranking;
  /** Set if it flags by a false discovery rate, so that units with large p-values can be passed over. */
  falseDiscoveryRate?: number;
  /** Set if it flags just the units that were picked out beforehand, so that no others need a p-value. */
  takesChosen?: boolean;
  /** The optional fields that its records need. */
  measures?: Measure[];
  /** The units whose verdict a refit could change. `values` gives all units' values, in ascending order. */
  near?(values: () => Float64Array, totals: Totals): Verdict;
  verdict(values: () => Float64Array, totals: Totals): Verdict;
}
