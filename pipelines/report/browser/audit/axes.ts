import type * as Plot from "@observablehq/plot";
import { count, printable } from "../../../../connectors/sinks/terminal/text.js";
import type { AuditEvidence } from "../../../../src/report/evidence.js";
import { tick } from "../shared/plot.js";

const MILLISECONDS_A_DAY = 86_400_000;
/** Values that differ by this factor are drawn on a log axis. */
const WIDE = 50;
/** A log axis reaches this factor past the values, so that 9,999 has the tick of 10,000 beside it. */
const ROOM = 1.3;

/** A stored value with all its digits. */
export const asStored = (value: number): string =>
  Number.isInteger(value) && Math.abs(value) < 1e15 ? count(value) : String(Number(value.toPrecision(15)));

export interface TimeAxis {
  /** Where a time, or a row's number if there is no time, lies on the axis. */
  place: (time: number) => number | Date;
  label: (time: number) => string;
  scale: (width: number, times: number[]) => Plot.ScaleOptions;
}

export function timeAxis({ time }: AuditEvidence): TimeAxis {
  const name = { label: printable(time?.name ?? "Row"), labelArrow: false };
  if (time?.isDated) {
    const place = (days: number): Date => new Date(Math.round(days * MILLISECONDS_A_DAY));
    return {
      place,
      label: (days) => place(days).toISOString().replace("T00:00:00.000Z", "").replace(".000Z", "Z"),
      scale: (width) => ({ type: "utc", label: null, ticks: width / 90 }),
    };
  }
  return {
    place: (value) => value,
    label: String,
    // A year or a code such as 202401 is not a quantity, so it is neither abridged nor split.
    scale(width, times) {
      const areWhole = times.every(Number.isInteger);
      const tickFormat = (value: number): string => (areWhole && !Number.isInteger(value) ? "" : String(value));
      return { ...name, type: "linear", ticks: width / 90, tickSize: areWhole ? 0 : 6, tickFormat };
    },
  };
}

/** At most six powers of ten from `low` to `high`. */
function powersOfTen(low: number, high: number): number[] {
  const [first, last] = [Math.ceil(Math.log10(low)), Math.floor(Math.log10(high))];
  const step = Math.ceil((last - first + 1) / 6);
  return last < first
    ? []
    : Array.from({ length: Math.floor((last - first) / step) + 1 }, (_, i) => Number(`1e${first + i * step}`));
}

/** The axis for a column's stored values: logarithmic if they span orders of magnitude, and then linear near any zero. */
export function valueScale(name: string, values: number[]): Plot.ScaleOptions {
  const plain = { label: printable(name), labelArrow: false, grid: true, ticks: 5, tickFormat: tick };
  const sizes = values
    .map(Math.abs)
    .filter((size) => size > 0)
    .sort((a, b) => a - b);
  if (sizes.length === 0) return plain;
  const [least, typical, most] = [sizes[0], sizes[sizes.length >> 1], sizes[sizes.length - 1]];
  const logged = { ...plain, label: `${plain.label} (log scale)` };
  if (values.every((value) => value > 0))
    return most < WIDE * least
      ? plain
      : { ...logged, type: "log", domain: [least / ROOM, most * ROOM], ticks: powersOfTen(least / ROOM, most * ROOM) };
  if (most < WIDE * typical) return plain;
  const powers = powersOfTen(typical, most * ROOM);
  const end = (pick: typeof Math.min): number => ROOM * values.reduce((a, b) => pick(a, b), 0);
  const reached = (sign: number): number[] =>
    powers.filter((power) => values.some((value) => sign * value * ROOM >= power)).map((power) => sign * power);
  return {
    ...logged,
    type: "symlog",
    constant: typical,
    domain: [end(Math.min), end(Math.max)],
    ticks: [...reached(-1), 0, ...reached(1)],
  };
}
