import { MILLISECONDS_A_DAY } from "../data/frame.js";
import { countUpTo } from "../numerics/buffers.js";
import { dateOf, dayOf } from "./calendar.js";
import { wallClock } from "./zone.js";

/**
 * How times are numbered as periods. It is plain data, and needs no knowledge of which periods have rows.
 * With a `zone`, times are first turned into that zone's wall clock.
 */
export type Binning =
  /** Period k starts at `origin + k × step`, and takes the times from `lead` before that. */
  | { kind: "steps"; step: number; origin: number; lead: number; zone?: string }
  | { kind: "months"; months: number; zone?: string }
  /** Each period lasts until the next starts. They may have names, as loads do. */
  | { kind: "listed"; starts: Float64Array; names?: string[] };

export const MINUTE = 1 / 1440;
export const HOUR = 1 / 24;
const MONTH = 365.2425 / 12;
/** 1970-01-05 was a Monday. */
const FIRST_MONDAY = 4;
/** A time that is short of a period's start by this share of it is so only through rounding. */
const ROUNDING = 1e-5;

export const PERIOD_NAME = /^(?:minute|hour|day|week|month|quarter|year|[1-9]\d{0,3}[smhd])$/;

const MONTHS: Record<string, number> = { month: 1, quarter: 3, year: 12 };
const DAYS: Record<string, number> = {
  s: MINUTE / 60,
  m: MINUTE,
  minute: MINUTE,
  h: HOUR,
  hour: HOUR,
  d: 1,
  day: 1,
  week: 7,
};

/** The periods of a name such as `week` or `5m`. Those shorter than a day stay in UTC, where no hour comes twice. */
export function namedBinning(name: string, zone?: string): Binning {
  if (name in MONTHS) return { kind: "months", months: MONTHS[name], zone };
  const [, amount, unit] = /^(\d*)(.*)$/.exec(name) ?? [];
  const step = Number(amount || 1) * DAYS[unit];
  return { kind: "steps", step, origin: name === "week" ? FIRST_MONDAY : 0, lead: 0, ...(step >= 1 && { zone }) };
}

/** The number of each time's period; NaN for NaN. */
export function binner(binning: Binning): (time: number) => number {
  if (binning.kind === "listed") return (time) => (time === time ? countUpTo(binning.starts, time) - 1 : NaN);
  const local = binning.zone === undefined ? (time: number): number => time : wallClock(binning.zone);
  if (binning.kind === "steps") {
    const { step, origin, lead } = binning;
    return (time) => Math.floor((local(time) - origin + lead) / step + Math.min(ROUNDING, 1e-9 / step));
  }
  const known = new Map<number, number>();
  return (time) => {
    const day = Math.floor(local(time));
    let bin = known.get(day);
    if (bin === undefined) {
      const date = dateOf(day);
      known.set(day, (bin = Math.floor((12 * date.getUTCFullYear() + date.getUTCMonth()) / binning.months)));
    }
    return bin;
  };
}

/** When a period starts, by the wall clock if the binning has a zone. */
export function startOf(binning: Binning, bin: number, isDated: boolean): number {
  if (binning.kind === "listed") return binning.starts[bin];
  if (binning.kind === "months")
    return dayOf(Math.floor((bin * binning.months) / 12), ((bin * binning.months) % 12) + 1, 1);
  const start = binning.origin + bin * binning.step;
  return isDated ? Math.round(start * MILLISECONDS_A_DAY) / MILLISECONDS_A_DAY : Number(start.toPrecision(12));
}

/** About how long a period is; NaN if they differ. */
export const stepOf = (binning: Binning): number =>
  binning.kind === "steps" ? binning.step : binning.kind === "months" ? binning.months * MONTH : NaN;
