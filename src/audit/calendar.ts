import { MILLISECONDS_A_DAY, numberLabel, type NumberColumn } from "../data/frame.js";
import { positionsWhere } from "../data/reshape.js";
import { fold, type Dataset } from "../dataset/dataset.js";
import { definePass } from "../dataset/pass.js";
import { loadNumbered } from "../execution/piece.js";
import { countUpTo } from "../numerics/buffers.js";
import { medianOf } from "../numerics/order.js";
import { variableColumn } from "../terms/plan.js";

/** How times are gathered into periods. */
export type Bin = "exact" | "day" | "week" | "month";

/** The periods of the data. */
export interface Calendar {
  bin: Bin;
  /** Whether times are dates, in days since 1970. */
  isDated: boolean;
  /** The time at which each period starts, ascending. Empty if there are no periods. */
  starts: Float64Array;
  /** The periods that may be only partly covered, or cover more than the others, so that their sizes say nothing. */
  uneven: number[];
  /** Set if the periods are loads and not times: their names. `starts` are then the numbers of their first rows. */
  loads?: string[];
  /** In a nightly audit: how many of the periods, from the first, have been judged before. */
  judged?: number;
}

/** 1970-01-01 was a Thursday, and weeks start on a Monday. */
export const weekdayOf = (day: number): number => (((Math.floor(day) + 3) % 7) + 7) % 7;
export const dateOf = (day: number): Date => new Date(Math.floor(day) * MILLISECONDS_A_DAY);

export function binned(time: number, bin: Bin): number {
  if (bin === "exact") return time;
  return Math.floor(time) - (bin === "day" ? 0 : bin === "week" ? weekdayOf(time) : dateOf(time).getUTCDate() - 1);
}

/** The position of the period of a row, which has this time and this number in the input; or -1 if it has none. */
export function periodOf({ bin, starts, loads }: Calendar, time: number, row: number): number {
  if (loads) return countUpTo(starts, row) - 1;
  const start = binned(time, bin);
  const period = countUpTo(starts, start) - 1;
  return starts[period] === start ? period : -1;
}

export const timeLabel = ({ isDated }: Calendar, time: number): string =>
  numberLabel(time, isDated ? "time" : "number");

export const periodLabel = (calendar: Calendar, period: number): string =>
  calendar.loads?.[period] ?? timeLabel(calendar, calendar.starts[period]);

const MOST_PERIODS = 5000;
const FEWEST_PERIODS = 4;
/** A time makes a period if about this many clusters share it, or half of them all. */
const SHARED_BY = 10;

interface Census {
  clusters: number;
  /** The clusters at each time; null once there are too many times. */
  times: Map<number, number> | null;
}

function countAt(census: Census, time: number, clusters: number): void {
  if (census.times && census.times.set(time, (census.times.get(time) ?? 0) + clusters).size > MOST_PERIODS)
    census.times = null;
}

export const censusPass = definePass<Bin, Census>(
  "audit-census",
  (bin) => ({
    ignoresMatrix: true,
    empty: () => ({ clusters: 0, times: new Map() }),
    add(census, { clusters, starts, time }) {
      census.clusters += clusters;
      for (let c = 0; time && census.times && c < clusters; c++)
        for (let row = starts[c], last = NaN; row < starts[c + 1]; row++) {
          const start = binned(time[row], bin);
          if (start !== last) countAt(census, (last = start), 1);
        }
    },
  }),
  (a, b) => {
    const merged = { clusters: a.clusters + b.clusters, times: b.times && a.times };
    b.times?.forEach((clusters, time) => countAt(merged, time, clusters));
    return merged;
  },
);

/** Whether most of the data lies at times that many clusters share. */
function areShared({ clusters, times }: Census): boolean {
  let balance = 0;
  for (const count of times?.values() ?? []) balance += count >= Math.min(SHARED_BY, clusters / 2) ? count : -count;
  return balance > 0;
}

/** Calls `visit` for each row that was left out for want of a value. Its time may be NaN. `request` is the column that it lacks. */
export function eachBlank(
  { unusable, runtime }: Dataset,
  visit: (row: number, time: number, request: number) => void,
): void {
  for (const piece of unusable?.blanks ?? []) {
    const [rows, times, requests] = loadNumbered(runtime.store, piece).columns.map(
      (column) => (column as NumberColumn).values,
    );
    for (let i = 0; i < rows.length; i++) visit(rows[i], times[i], requests[i]);
  }
}

/** The times that are absent from an otherwise regular series, between two that are well attended. */
function absentTimes(times: Map<number, number>, isDated: boolean): number[] {
  const starts = Float64Array.from(times.keys()).sort();
  const gaps = starts.subarray(1).map((start, i) => start - starts[i]);
  const [step, attendance] = [medianOf(gaps), medianOf([...times.values()])];
  const breaks = positionsWhere(gaps.length, (i) => Math.abs(gaps[i] / step - 1) > 0.15);
  if (starts.length < 12 || breaks.length > Math.max(1, starts.length / 100)) return [];
  return [...breaks].flatMap((i) => {
    const steps = Math.round(gaps[i] / step);
    const isAttended = [starts[i], starts[i + 1]].every((time) => (times.get(time) ?? 0) >= attendance / 2);
    if (!isAttended || steps > starts.length / 4) return [];
    return Array.from({ length: Math.max(0, steps - 1) }, (_, k) => {
      const time = starts[i] + (gaps[i] * (k + 1)) / steps;
      if (isDated && step > 27 && dateOf(starts[i]).getUTCDate() === 1) return binned(time + 5, "month");
      return Number.isInteger(starts[i]) && Number.isInteger(starts[i + 1])
        ? Math.round(time)
        : Number(time.toPrecision(12));
    });
  });
}

/** Counts the clusters, and finds the finest periods that many of them share. Only dates are binned. */
async function censusOfTimes(data: Dataset, fewest: number): Promise<{ clusters: number; calendar: Calendar }> {
  const { plan } = data.design;
  const isDated =
    plan.time !== undefined && data.pieces.some(({ types }) => types[variableColumn(plan, plan.time ?? 0)] === "time");
  let clusters = 0;
  for (const bin of isDated ? (["exact", "day", "week", "month"] as const) : (["exact"] as const)) {
    const census = await fold(data, censusPass, bin, "scoring");
    ({ clusters } = census);
    if (!areShared(census)) continue;
    eachBlank(data, (_, time) => Number.isNaN(time) || countAt(census, binned(time, bin), 0));
    if (!census.times || census.times.size < fewest) continue;
    const starts = Float64Array.from([...census.times.keys(), ...absentTimes(census.times, isDated)]).sort();
    const isLastWhole = bin === "day" && !data.arrivals?.splitsDays;
    const uneven = bin === "exact" ? [] : isLastWhole ? [0] : [0, starts.length - 1];
    return { clusters, calendar: { bin, isDated, starts, uneven } };
  }
  return { clusters, calendar: { bin: "exact", isDated, starts: new Float64Array(0), uneven: [] } };
}

/** Counts the clusters and finds the periods. A nightly audit knows which are new, so two are enough, and loads will do. */
export async function takeCensus(data: Dataset): Promise<{ clusters: number; calendar: Calendar }> {
  if (!data.arrivals) return censusOfTimes(data, data.isUnfinished ? Infinity : FEWEST_PERIODS);
  const { lastTime, loads, earlierLoads, timeAdvances } = data.arrivals;
  const { clusters, calendar } = await censusOfTimes(data, timeAdvances ? 2 : FEWEST_PERIODS);
  if (loads.length < 2 || (timeAdvances && calendar.starts.length > 0))
    return { clusters, calendar: { ...calendar, judged: countUpTo(calendar.starts, lastTime) } };
  const starts = Float64Array.from(loads, ({ firstRow }) => firstRow);
  const names = loads.map(({ id }) => id);
  // The first load may be the whole history up to then.
  return { clusters, calendar: { ...calendar, bin: "exact", starts, uneven: [0], loads: names, judged: earlierLoads } };
}
