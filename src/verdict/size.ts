import { medianOf } from "../numerics/order.js";
import type { AuditTest, Pattern } from "../results.js";
import type { Cause } from "./causes.js";
import type { Incident } from "./incident.js";
import { isPlaceholder, type Size } from "./suspects.js";

export function pairsOf(incidents: Incident[]): { value: number; expected: number }[] {
  const pairs = incidents.flatMap(({ actual, expected }) =>
    Array.from(actual, (value, i) => ({ value, expected: expected[i] })),
  );
  return pairs.filter(({ value, expected }) => Number.isFinite(value) && Number.isFinite(expected));
}

/** The placeholder, the factor or the shift that takes some incidents' expected values to their stored ones. */
export function sizeOf(incidents: Incident[]): Size {
  const pairs = pairsOf(incidents);
  const [{ value: first } = { value: NaN }] = pairs;
  // A count that falls to zero, or reaches 99, holds no placeholder.
  const isFill =
    isPlaceholder(first) &&
    pairs.every(
      ({ value, expected }) => value === first && Math.abs(Math.log(Math.abs(value / expected))) > Math.log(5),
    );
  if (isFill && first !== 0) return { value: first };
  const factor = medianOf(pairs.map(({ value, expected }) => value / expected));
  const shift = medianOf(pairs.map(({ value, expected }) => value - expected));
  if (incidents[0].isSigned || !(factor > 0 && factor < Infinity)) return { shift, ...(isFill && { value: 0 }) };
  // One series that is off by little may as well be off by an amount.
  return incidents.length === 1 && Math.abs(Math.log(factor)) < Math.log(2) ? { factor, shift } : { factor };
}

/** The pattern of a wrong level, and the test that it is said to have failed. */
export function classOf(
  { incidents, series, from, until }: Cause,
  size: Size,
  { isMeasure, isStep, rows }: { isMeasure: boolean; isStep: boolean; rows: number },
): { pattern: Pattern; test: AuditTest } {
  if (!isMeasure) return { pattern: "covariate", test: "column" };
  const test = series === undefined ? "level" : isStep ? "step" : "rows";
  if (!incidents[0].holdsRows) return { pattern: "step", test };
  if (size.value !== undefined) return { pattern: "fill", test };
  const isLoad = series === undefined && (incidents.length > 1 || rows > until - from + 1);
  return { pattern: isLoad && size.factor ? "scaled" : isStep ? "step" : "spike", test };
}
