// Times from text. Which texts a function accepts decides the types of columns, and its precision decides results,
// so each keeps its own. Text without a zone is in UTC.
import { MILLISECONDS_A_DAY } from "../data/frame.js";
import { FURTHEST_DAY, MICROSECONDS_A_DAY } from "./calendar.js";
import { readPeriodName } from "./period-names.js";
import { readIso, readWritten, type Clock, type DateOrder, type Timestamp } from "./timestamp.js";

export { monthNumber } from "./calendar.js";
export type { DateOrder } from "./timestamp.js";

export type Span = "moment" | "day" | "week" | "month" | "quarter" | "year";

const YEAR_MONTH = /^\d{4}-\d\d$/;
const FULL_ZONE = /^ ?(?:Z|[+-]\d\d:\d\d)?$/;
const NANOSECOND_DIGITS = 9;

/**
 * A date, a timestamp or the name of a period, as its start in days since 1970-01-01. A plain number is none, and
 * nor is a date in figures with the year last: one text cannot show whether its column has the day or the month first.
 */
export function parsePeriod(text: string): { time: number; span: Span; hasZone: boolean } | undefined {
  const trimmed = text.trim();
  const timestamp = readIso(trimmed) ?? readWritten(trimmed);
  if (timestamp) {
    const { clock } = timestamp;
    return { time: daysOf(timestamp), span: clock ? "moment" : "day", hasZone: Boolean(clock?.zone) };
  }
  const period = readPeriodName(trimmed);
  return period && { ...period, hasZone: false };
}

/** A cell of a text file in days since 1970-01-01, or NaN. `order` matters only to dates that do not show theirs. */
export function parseDate(text: string, order: DateOrder): number {
  const timestamp = readWritten(text, order);
  return timestamp ? daysOf(timestamp) : NaN;
}

/** The day that such a cell shows, whatever its time and zone, or NaN. */
export const parseDay = (text: string, order: DateOrder): number => readWritten(text, order)?.day ?? NaN;

/** ISO 8601 in a formula or a column of text, in days since 1970-01-01 to the millisecond, or NaN. A month is its first day. */
export function parseTime(text: string): number {
  const trimmed = text.trim();
  const timestamp = readStrictIso(YEAR_MONTH.test(trimmed) ? `${trimmed}-01` : trimmed);
  if (!timestamp || timestamp.hasLongYear) return NaN;
  const { day, clock } = timestamp;
  if (!clock) return day;
  const { hours, seconds, fraction, zone } = clock;
  if (!FULL_ZONE.test(zone) || (fraction && seconds === undefined) || (hours === 24 && Number(fraction) > 0))
    return NaN;
  return (secondsOf(timestamp) * 1000 + millisecondsOf(fraction)) / MILLISECONDS_A_DAY;
}

/** ISO 8601 as an exact count since 1970 of seconds divided by 1,000 to the power `unit`, or undefined. */
export function ticksOf(text: string, unit: number): bigint | undefined {
  const timestamp = readStoredIso(text);
  if (!timestamp) return undefined;
  const fraction = leadingDigits(timestamp.clock?.fraction ?? "", 3 * unit);
  return BigInt(secondsOf(timestamp)) * 1000n ** BigInt(unit) + BigInt(fraction);
}

/** Reads ISO 8601 that a typed column holds without loss: a year from 1 to 9999, and a clock to the second or nanosecond. */
export function readLosslessIso(text: string): Timestamp | undefined {
  const timestamp = readStoredIso(text);
  if (!timestamp || timestamp.hasLongYear || text.startsWith("0000")) return undefined;
  const { clock } = timestamp;
  return !clock || (clock.seconds !== undefined && clock.fraction.length <= NANOSECOND_DIGITS) ? timestamp : undefined;
}

/** As databases write it, with no space before the zone. */
function readStoredIso(text: string): Timestamp | undefined {
  const timestamp = readStrictIso(text);
  if (!timestamp || timestamp.clock?.zone.startsWith(" ")) return undefined;
  return Math.abs(secondsOf(timestamp)) * 1000 <= FURTHEST_DAY * MILLISECONDS_A_DAY ? timestamp : undefined;
}

function readStrictIso(text: string): Timestamp | undefined {
  const timestamp = readIso(text);
  return timestamp?.clock && !isStrict(timestamp.clock) ? undefined : timestamp;
}

/** The ranges of ECMAScript: no leap second, nothing after 24:00:00, and an offset of at most 23:59. */
function isStrict({ hours, minutes, seconds = 0, zone, offset }: Clock): boolean {
  const isOffsetValid = Math.abs(offset) < 24 * 60 && !/[6-9]\d$/.test(zone);
  return isOffsetValid && seconds < 60 && (hours < 24 || minutes + seconds === 0);
}

/** Microseconds are divided last, which gives the same double as Parquet and Arrow. */
function daysOf({ day, clock }: Timestamp): number {
  if (!clock) return day;
  const microseconds = secondsIntoDay(clock) * 1e6 + leadingDigits(clock.fraction, 6);
  return (day * MICROSECONDS_A_DAY + microseconds) / MICROSECONDS_A_DAY;
}

function secondsOf({ day, clock }: Timestamp): number {
  return day * (MILLISECONDS_A_DAY / 1000) + (clock ? secondsIntoDay(clock) : 0);
}

function secondsIntoDay({ hours, minutes, seconds = 0, offset }: Clock): number {
  return (hours * 60 + minutes - offset) * 60 + seconds;
}

/** Released results hold what Date.parse makes of more than nine digits, and V8 then drops their leading zeros. */
function millisecondsOf(fraction: string): number {
  return fraction.length > NANOSECOND_DIGITS
    ? Date.parse(`1970-01-01T00:00:00.${fraction}Z`)
    : leadingDigits(fraction, 3);
}

const leadingDigits = (fraction: string, count: number): number => Number(fraction.padEnd(count, "0").slice(0, count));
