import { weekdayOf } from "../time/calendar.js";
import { unmeasuredRecord } from "../verdict/suspects.js";
import { MILLISECONDS_A_DAY as DAY } from "../data/frame.js";
import type { InfluenceRecord } from "../results.js";
import type { Memory } from "./memory.js";

const UNITS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: DAY, w: 7 * DAY };

/** A number and a unit, such as `36h` or `2 days`. */
export const DURATION = /^(\d+(?:\.\d+)?) ?(s|secs?|seconds?|m|mins?|minutes?|h|hours?|d|days?|w|weeks?)$/;

export function millisecondsOf(duration: string): number {
  const [, amount, unit] = DURATION.exec(duration) ?? [];
  return Number(amount) * UNITS[unit[0]];
}

/** The times at which rows came that are worth keeping: the last of each day, for five weeks. */
export const recentArrivals = (times: number[]): number[] =>
  times.filter((time, i) => Math.floor(time / DAY) !== Math.floor(times[i + 1] / DAY)).slice(-35);

/** The time since rows last came, less the days of the week on which none ever do. It takes a week to learn those. */
function waited(times: number[], now: number): number {
  const last = times[times.length - 1];
  const usualDays = new Set(times.map((time) => weekdayOf(time / DAY)));
  if (last - times[0] < 6.5 * DAY || usualDays.size < 4) return now - last;
  let total = 0;
  for (let day = Math.floor(last / DAY); day * DAY < now; day++)
    if (usualDays.has(weekdayOf(day))) total += Math.min(now, (day + 1) * DAY) - Math.max(last, day * DAY);
  return total;
}

/** The finding that no new rows have come for too long, if that is so. */
export function staleRecord(
  { arrivals, arrivalTimes }: Memory,
  staleAfter: string,
  now: number,
): InfluenceRecord | undefined {
  const [wait, limit] = [waited(arrivalTimes, now), millisecondsOf(staleAfter)];
  if (!(wait > limit)) return undefined;
  const since = new Date(arrivalTimes[arrivalTimes.length - 1]).toISOString().replace(/\.\d+/, "");
  return {
    ...unmeasuredRecord("stale"),
    reasons: ["stands-out"],
    scope: "period",
    pattern: "missing",
    finding: {
      message: `No new rows have come since ${since}, which is longer than the ${staleAfter} allowed.`,
      column: null,
      rows: 0,
      since,
      evidence: { test: "arrival", score: wait / 1000, peers: limit / 1000 },
      episode: arrivals,
      examples: [],
    },
  };
}
