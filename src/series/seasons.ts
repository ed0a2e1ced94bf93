import { medianOf } from "../numerics/order.js";
import { dateOf, weekdayOf } from "../time/calendar.js";
import type { Rhythm } from "./filter.js";
import { FEWEST_CYCLES } from "./thresholds.js";

/** A rhythm that a table's series may have. Each series takes it or leaves it. */
export interface Season extends Rhythm {
  /** The periods in one turn of it. */
  cycle: number;
  /** By period: the effect that it is nearest to, or -1. */
  slots: Int32Array;
  /** Set for a curve, whose neighbouring effects are alike, so that a wandering level can pass for it. */
  isSmooth?: boolean;
}

const YEAR = 365.2425;
/** The filter's work grows with the square of the effects, so a long cycle is a line through this many. */
const EFFECTS = { day: 48, weekend: 24, hour: 12, weeklyYear: 52, dailyYear: 26 };
/** The cycles that are tried where times are plain numbers: of quarters, days, months and hours. */
const PLAIN_CYCLES = [4, 7, 12, 24];
/** Any two of the many days of a month may be wrong by chance, so these need more turns than its first and last. */
const CYCLES_FOR_MID_MONTH = 6;

/** `place` says where a time lies in the cycle, from 0 up to `effects`; or NaN if the season does not apply to it. */
function seasonOf(times: Float64Array, effects: number, cycle: number, place: (time: number) => number): Season {
  // Rounding keeps a time such as 07:00, which no double holds exactly, from lying between two effects.
  const places = times.map((time) => Math.round(place(time) * 1e4) / 1e4);
  const whole = (round: (at: number) => number): Int32Array =>
    Int32Array.from(places, (at) => (Number.isNaN(at) ? -1 : round(at) % effects));
  const weight = places.map((at) => at % 1 || 0);
  return { effects, cycle, first: whole(Math.floor), second: whole(Math.ceil), weight, slots: whole(Math.round) };
}

const remainder = (value: number, divisor: number): number => ((value % divisor) + divisor) % divisor;
const isWeekend = (time: number): boolean => weekdayOf(time) > 4;

/** The day of the month from 0; but 30 for its last day, whatever its length, and 31 for a Friday that ends its work. */
function dayOfMonth(time: number): number {
  const daysLeft = [1, 2, 3].find((ahead) => dateOf(time + ahead).getUTCDate() === 1);
  return daysLeft === 1 ? 30 : daysLeft && weekdayOf(time) === 4 ? 31 : dateOf(time).getUTCDate() - 1;
}

/** The seasons of periods that start at these times, in days by the wall clock, and are `step` days long. */
export function calendarSeasons(times: Float64Array, step: number): Season[] {
  const span = times[times.length - 1] - times[0] + step;
  const seasons: Season[] = [];
  const add = (days: number, effects: number, place: (time: number) => number, cycles = FEWEST_CYCLES): void => {
    if (span >= 0.99 * cycles * days && effects > 1) seasons.push(seasonOf(times, effects, days / step, place));
  };
  const addCurve = (days: number, most: number, applies: (time: number) => boolean = () => true): void => {
    const effects = Math.min(most, Math.round(days / step));
    const before = seasons.length;
    add(days, effects, (time) => (applies(time) ? (effects * remainder(time, days)) / days : NaN));
    if (seasons.length > before) seasons[before].isSmooth = true;
  };
  if (step < 1) addCurve(1, EFFECTS.day);
  // A weekend that is seen twice is learnt, since to flag it would be the worse mistake.
  if (step <= 1) add(7, 7, weekdayOf, 2);
  if (step < 1 && span >= 14) addCurve(1, EFFECTS.weekend, isWeekend);
  if (step < 1 / 48) addCurve(1 / 24, EFFECTS.hour);
  if (step === 1) {
    const hasMidMonth = span >= (CYCLES_FOR_MID_MONTH * YEAR) / 12;
    add(YEAR / 12, 32, (time) => (hasMidMonth || dayOfMonth(time) % 30 === 0 ? dayOfMonth(time) : NaN), 2.8);
  }
  if (step >= 1 && step < 28) addCurve(YEAR, step < 7 ? EFFECTS.dailyYear : EFFECTS.weeklyYear);
  if (step >= 28) {
    const effects = Math.round(YEAR / step);
    add(YEAR, effects, (time) => Math.floor((dateOf(time).getUTCMonth() * effects) / 12));
  }
  return seasons;
}

/** The seasons that may hide in times with no calendar. `counts` number the periods' steps from the first. */
export function plainSeasons(counts: Float64Array): Season[] {
  const cycles = PLAIN_CYCLES.filter((cycle) => counts.length >= (FEWEST_CYCLES + 1) * cycle);
  return cycles.map((cycle) => seasonOf(counts, cycle, cycle, (count) => remainder(count, cycle)));
}

/** A season for the periods from one up to another. */
export const seasonWithin = (season: Season, from: number, to: number): Season => ({
  ...season,
  first: season.first.subarray(from, to),
  second: season.second.subarray(from, to),
  weight: season.weight.subarray(from, to),
  slots: season.slots.subarray(from, to),
});

/** The median of some values in each slot of a season, and how many are not NaN there. */
export function slotMedians(values: Float64Array, { slots, effects }: Season): { medians: number[]; counts: number[] } {
  const members = Array.from({ length: effects }, (): number[] => []);
  for (let t = 0; t < values.length; t++)
    if (slots[t] >= 0 && values[t] === values[t]) members[slots[t]].push(values[t]);
  return { medians: members.map(medianOf), counts: members.map(({ length }) => length) };
}
