import type { AuditTest } from "../results.js";
import type { Outlier } from "./tail.js";

/** One test that a cluster has failed. `owner` is one of its rows. */
export interface Failure extends Outlier {
  test: AuditTest;
  /** The variable at fault, for a test of one column or response. */
  variable?: number;
  /** For a test of a column: -1 if the values are too low. */
  side?: number;
  /** For a test of the response against the model: the position of its view. */
  view?: number;
  /** Set if it only keeps the unit out of the first fit, which then decides. */
  isProvisional?: boolean;
}

/**
 * The false flags that each kind of test may raise, as shares of alpha. They add up to more than 1, because the tests
 * overlap, and because those of columns also ask for a large difference, which chance seldom gives.
 */
export const SHARES = {
  rows: 0.25,
  modelRows: 0.15,
  levels: 0.3,
  influence: 0.25,
  steps: 0.06,
  parts: 0.1,
  columns: 0.4,
  repeats: 0.02,
  series: 0.25,
};

/** What a test may raise when it only keeps units out of the first fit, where a mistake costs nothing but time. */
export const PROVISIONAL_ALLOWANCE = 0.1;

/** A failure that needs no tail to judge it. */
export const certain = (test: AuditTest, owner: number, score: number, peers: number): Failure => ({
  test,
  owner,
  score,
  peers,
  expected: 0,
});
