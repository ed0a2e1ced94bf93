import { medianOf } from "../../numerics/order.js";
import type { Finding, Pattern } from "../../results.js";
import type { Failure } from "../failure.js";

/** A suspect row before it is traced to its file. */
export interface Example {
  row: number;
  cluster?: string;
  time: number;
  value: number;
  expected: number;
}

/** What is wrong with a cluster or a period, before it is put into words. */
export interface Fault {
  pattern: Pattern;
  column: string | null;
  /** The numbers of the suspect rows, ascending; and how many rows the cluster or period has. */
  rows: Float64Array;
  outOf: number;
  /** The earliest suspect rows, or for a spike the worst. */
  examples: Example[];
  /** The times of the first and the last suspect row. */
  span: [number, number];
  size: Pick<Finding, "factor" | "shift" | "value" | "expectedRows">;
  /** Set if the model could not use the values at all. */
  isImpossible?: boolean;
  failure: Failure;
}

/** The rows that one finding puts in doubt. */
export interface Suspects {
  id: string;
  pattern: Pattern;
  /** Their numbers in the input, ascending. */
  rows: Float64Array;
}

export const MOST_EXAMPLES = 10;

/** The failure that peers are least likely to match. */
export const clearest = (failures: Failure[]): Failure =>
  failures.reduce((a, b) => (b.expected < a.expected || (b.expected === a.expected && b.score > a.score) ? b : a));

/** Whether a number is one that systems write for "unknown": nines, -1, zero, or the limit of an integer type. */
export function isPlaceholder(value: number): boolean {
  const size = Math.abs(value);
  return (
    value === 0 ||
    value === -1 ||
    /^(9{2,}[89]?(\.9+)?|8{3,})$/.test(String(size)) ||
    value === -9 ||
    size >= 1e15 ||
    [15, 16, 31, 32].some((bits) => size === 2 ** bits - 1 || size === 2 ** bits)
  );
}

/** The one factor or shift that takes the expected values to the stored ones. */
export function sizeOfError(
  rows: Pick<Example, "value" | "expected">[],
  as: "factor" | "shift" | "either",
): Fault["size"] {
  const sum = (part: "value" | "expected"): number => rows.reduce((total, row) => total + Math.abs(row[part]), 0);
  const arePositive = rows.every(({ value, expected }) => value > 0 && expected > 0);
  const factor = arePositive
    ? medianOf(rows.map(({ value, expected }) => value / expected))
    : sum("value") / sum("expected");
  // Values that are within a few times their expectation may as well be shifted, which says less.
  const isFactor = as === "factor" || (as === "either" && arePositive && Math.abs(Math.log(factor)) > Math.log(5));
  return isFactor && factor > 0 && factor < Infinity
    ? { factor }
    : { shift: medianOf(rows.map(({ value, expected }) => value - expected)) };
}
