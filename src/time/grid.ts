import { numberLabel } from "../data/frame.js";
import { beyondLimit, LIMITS } from "../limits.js";
import { count } from "../numerals.js";
import { countUpTo } from "../numerics/buffers.js";
import { medianOf } from "../numerics/order.js";
import { binner, startOf, stepOf, type Binning } from "./binning.js";
import { dateOf, mondayOf, weekdayOf } from "./calendar.js";
import type { TimeCensus } from "./choose-binning.js";
import type { Span } from "./parse.js";
import { wallClock } from "./zone.js";

/** The periods of a table, with those that have no rows. */
export interface Grid {
  binning: Binning;
  isDated: boolean;
  /** By period, ascending: its number under the binning; the time that it is known by; and that by the wall clock. */
  bins: Float64Array;
  starts: Float64Array;
  clock: Float64Array;
  /** Set if times lie anywhere within their periods, so that the first and the last may be only partly covered. */
  isGathered: boolean;
  /** Set if no period has two different times, so that two rows of a series in one period are at the same time. */
  hasOneTimeEach: boolean;
  /** Set if the table names its periods as weeks, months or quarters. */
  spelling?: Span;
}

/** A gap this many times the number of periods that have rows is no outage, and the smaller side of it is wrong. */
const NO_OUTAGE = 10;
/** A shorter gap parts nothing, however short the table. */
const LEAST_GAP = 30;

/**
 * The first and the last position of the periods that are no strays. Strays lie beyond a long gap,
 * and are too few to be a load, or too far off, as in 1970 or 2099.
 */
function withoutStrays(bins: Float64Array, rows: ArrayLike<number>): [number, number] {
  const before = new Float64Array(bins.length + 1);
  for (let i = 0; i < bins.length; i++) before[i + 1] = before[i] + rows[i];
  const [total, load] = [before[bins.length], medianOf(rows) / 2];
  let [first, last] = [0, bins.length - 1];
  for (let i = 1; i < bins.length; i++) {
    const [gap, fewer] = [bins[i] - bins[i - 1], Math.min(before[i], total - before[i])];
    if (gap <= Math.max(LEAST_GAP, (fewer < load ? 0.5 : NO_OUTAGE) * bins.length)) continue;
    if (before[i] < total - before[i]) first = i;
    else last = Math.min(last, i - 1);
  }
  // If those are most of the rows, it is the periods that are too short.
  return 2 * (before[last + 1] - before[first]) > total ? [first, last] : [0, bins.length - 1];
}

/** Every period from the first that has rows to the last. `occupied` are their numbers, ascending. */
export function gridOf(
  binning: Binning,
  occupied: { bins: Float64Array; rows: ArrayLike<number> },
  { times, isDated }: Pick<TimeCensus, "times" | "isDated">,
  zone?: string,
): Grid {
  const [first, last] = withoutStrays(occupied.bins, occupied.rows).map((at) => occupied.bins[at]);
  if (last - first >= LIMITS.periods)
    throw beyondLimit(
      `the table spans ${count(last - first + 1, "period")}`,
      LIMITS.periods,
      "Choose longer ones with --period, or fewer rows with --where.",
    );
  const bins = new Float64Array(last - first + 1 || 0).map((_, i) => first + i);
  if (binning.kind === "listed" && binning.names) {
    // The first load may be the whole history up to then.
    const starts = bins.map((bin) => binning.starts[bin]);
    return { binning, isDated, bins, starts, clock: starts, isGathered: true, hasOneTimeEach: false };
  }
  const binOf = binner(binning);
  const timeOf = new Map(Array.from(times, (time) => [binOf(time), time]));
  const isExact =
    timeOf.size === times.length &&
    (binning.kind === "listed" || times.every((time) => isRound(binning, time, isDated)));
  const starts = bins.map((bin) => (isExact ? timeOf.get(bin) : undefined) ?? startOf(binning, bin, isDated));
  const isInUtc = zone !== undefined && isDated && stepOf(binning) < 1;
  const isGathered = !isExact && (binning.kind !== "steps" || binning.lead === 0);
  return {
    binning,
    isDated,
    bins,
    starts,
    clock: isInUtc ? starts.map(wallClock(zone)) : starts,
    isGathered,
    hasOneTimeEach: timeOf.size === times.length,
  };
}

/** Whether a time can stand for its period, as a month's last day can, and a reading that came a little late cannot. */
function isRound(binning: Binning, time: number, isDated: boolean): boolean {
  return !isDated || (Number.isInteger(time) && !("zone" in binning && binning.zone));
}

export const withPeriods = (grid: Grid, kept: Int32Array): Grid => ({
  ...grid,
  bins: Float64Array.from(kept, (period) => grid.bins[period]),
  starts: Float64Array.from(kept, (period) => grid.starts[period]),
  clock: Float64Array.from(kept, (period) => grid.clock[period]),
});

/** The position of the period with a number, or -1. */
export function positionOf({ bins }: Grid, bin: number): number {
  const period = bins[bin - bins[0]] === bin ? bin - bins[0] : countUpTo(bins, bin) - 1;
  return bins[period] === bin ? period : -1;
}

/** The names of the periods, if they are loads. Those are told by a row's number, and not by its time. */
export const loadsOf = ({ binning }: Grid): string[] | undefined =>
  binning.kind === "listed" ? binning.names : undefined;

/** Gives the position of the period of a row that has this time and this number in the input, or -1. */
export function periodFinder(grid: Grid | undefined): (time: number, row: number) => number {
  if (!grid) return () => -1;
  const [binOf, byRow] = [binner(grid.binning), loadsOf(grid) !== undefined];
  return (time, row) => positionOf(grid, binOf(byRow ? row : time));
}

export const timeLabel = ({ isDated }: Pick<Grid, "isDated">, time: number): string =>
  numberLabel(time, isDated ? "time" : "number");

/** A period as the table would name it. */
export function periodLabel(grid: Grid, period: number): string {
  const start = grid.starts[period];
  const name = loadsOf(grid)?.[grid.bins[period]];
  if (name !== undefined || !grid.isDated) return name ?? timeLabel(grid, start);
  const date = dateOf(start);
  if (grid.spelling === "month") return timeLabel(grid, start).slice(0, 7);
  if (grid.spelling === "quarter") return `${date.getUTCFullYear()} Q${Math.floor(date.getUTCMonth() / 3) + 1}`;
  if (grid.spelling !== "week") return timeLabel(grid, start);
  const year = dateOf(start - weekdayOf(start) + 3).getUTCFullYear();
  return `${year} W${String(Math.floor((start - mondayOf(year, 1)) / 7) + 1).padStart(2, "0")}`;
}

/** What one period is called in a sentence. */
export function periodNoun(grid: Grid): string {
  if (loadsOf(grid)) return "load";
  const step = grid.isDated ? stepOf(grid.binning) : NaN;
  const nouns: [string, number][] = [
    ["second", 1 / 86_400],
    ["minute", 1 / 1440],
    ["hour", 1 / 24],
    ["day", 1],
    ["week", 7],
    ["month", 30.44],
    ["quarter", 91.3],
    ["year", 365.24],
  ];
  return nouns.find(([, days]) => Math.abs(step / days - 1) < 0.01)?.[0] ?? "period";
}
