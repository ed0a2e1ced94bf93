import { locateRow, type Origin } from "../dataset/origins.js";
import { joined } from "../numerics/buffers.js";
import { medianOf } from "../numerics/order.js";
import type { Finding, InfluenceRecord, Pattern, SuspectRow } from "../results.js";

export type Size = Pick<Finding, "factor" | "shift" | "value" | "expectedRows">;

/** A suspect row before it is traced to its file. */
export interface Example {
  row: number;
  cluster?: string;
  time: number;
  value: number;
  expected: number;
}

/** The rows that one finding puts in doubt. */
export interface Suspects {
  id: string;
  pattern: Pattern;
  /** Their numbers in the input, ascending. */
  rows: Float64Array;
}

export const MOST_EXAMPLES = 10;

/** How many rows some findings hold between them. */
export const countDistinct = (found: Suspects[]): number =>
  joined(found.map(({ rows }) => rows))
    .sort()
    .filter((row, i, all) => row !== all[i - 1]).length;

/** A finding with its rows. */
export interface Explained extends Suspects {
  finding: Finding;
}

/** An example as a finding gives it. `label` writes a time. */
export function suspectRow(
  { row, cluster, time, value, expected }: Example,
  origins: Origin[],
  label: (time: number) => string,
): SuspectRow {
  return {
    row,
    ...locateRow(origins, row),
    ...(cluster !== undefined && { cluster }),
    ...(!Number.isNaN(time) && { time: label(time) }),
    value: Number.isFinite(value) ? value : null,
    expected: Number.isFinite(expected) ? expected : null,
  };
}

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
export function sizeOfError(rows: Pick<Example, "value" | "expected">[], as: "factor" | "shift" | "either"): Size {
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

/** The record of something that has no rows in the fit, and so no measure of its influence. */
export const unmeasuredRecord = (id: string): InfluenceRecord => ({
  id,
  cluster: id,
  size: 0,
  status: "ok",
  flagged: true,
  reasons: [],
  cook: null,
  leverage: 0,
  scaledCook: null,
  pValue: null,
  qValue: null,
  dfbeta: null,
  dfbetas: null,
});
