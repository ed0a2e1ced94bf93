import type { Pattern } from "../../results.js";
import type { Example, Size } from "../../verdict/suspects.js";
import type { Failure } from "../failure.js";

/** What is wrong with a cluster, before it is put into words. */
export interface Fault {
  pattern: Pattern;
  column: string | null;
  /** The numbers of the suspect rows, ascending; and how many rows the cluster has. */
  rows: Float64Array;
  outOf: number;
  /** The earliest suspect rows, or for a spike the worst. */
  examples: Example[];
  /** The times of the first and the last suspect row. */
  span: [number, number];
  /** The positions of the periods that they lie in. */
  periods: number[];
  size: Size;
  /** Set if the model could not use the values at all. */
  isImpossible?: boolean;
  failure: Failure;
}

/** The failure that peers are least likely to match. */
export const clearest = (failures: Failure[]): Failure =>
  failures.reduce((a, b) => (b.expected < a.expected || (b.expected === a.expected && b.score > a.score) ? b : a));
