// More of a fault is still a fault: absences, blanks, zeros, copies and lost keys never become a table's habit in silence.
import { expect, test } from "vitest";
import { found, sales } from "./support.js";

const scattered = (days: number, fault: number | null) =>
  sales(6, 60, (_, day) => ([57, 49, 44, 33, 27].slice(0, days).includes(day) ? fault : 1));
const loadedTwice = (days: number) => [...sales(6, 60), ...sales(6, 60).slice(-6 * days)];
const latest = (days: number, change: object) =>
  sales(6, 60).map((row, i) => (i < 6 * (60 - days) ? row : { ...row, ...change }));

/** Each fault, with a small number of days and a larger one. */
const FAULTS: [string, number, number, (days: number) => object[]][] = [
  ["absent", 3, 5, (days) => scattered(days, null)],
  ["blank", 3, 5, (days) => scattered(days, NaN)],
  ["zero", 3, 5, (days) => scattered(days, 0)],
  ["blank to the end", 20, 55, (days) => latest(days, { revenue: null })],
  ["loaded twice", 10, 60, loadedTwice],
  ["without a key", 5, 20, (days) => latest(days, { store: null })],
];

test.each(FAULTS)("days that are %s are found when there are %i", async (_, few, __, table) => {
  expect(await found(table(few))).not.toEqual([]);
});

test.each(FAULTS)("days that are %s are still found when %i become %i", async (_, __, many, table) => {
  expect(await found(table(many))).not.toEqual([]);
});
