// The one reader of dates and timestamps. It takes text apart; parse.ts says which forms each use accepts.
import { dayOf, monthNumber } from "./calendar.js";
import { usualTimestamp } from "./timestamp-forms.js";

export type DateOrder = "dmy" | "mdy" | "ymd";

/** A time of day as it was written. */
export interface Clock {
  hours: number;
  minutes: number;
  seconds: number | undefined;
  /** The digits after the seconds' decimal mark. */
  fraction: string;
  /** The zone's text, with any space before it. Empty if there is none. */
  zone: string;
  /** Minutes ahead of UTC. */
  offset: number;
}

export interface Timestamp {
  /** The written date, in days since 1970-01-01. */
  day: number;
  /** Whether the year has a sign and six digits. */
  hasLongYear: boolean;
  clock: Clock | undefined;
}

type Parts = (string | undefined)[];

const ISO =
  /^(?!-000000)([+-]\d{6}|\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d))?(?:\.(\d+))?( ?(?:Z|([+-])(\d\d)(?::?(\d\d))?))?)?$/;
const CLOCK =
  /(?:T|,? +|:)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\.?)?( *(?:Z|UTC|GMT)? *(?:([+-])(\d\d):?(\d\d)?)?)$/i;
const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)$/;
// With points, a short year needs a padded day and month, or the version number 1.2.10 would be a date.
const YEAR_LAST = /^(?!\d\.\d+\.\d\d$|\d+\.\d\.\d\d$)(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/;
const DAY_AND_NAME = /^(?:[a-z]{3,9},? )?(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})\.?,?[-/ ]?(\d{4}|\d\d)$/i;
const NAME_AND_DAY = /^(?:[a-z]{3,9},? )?([a-z]{3,9})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?,?[-/ ](\d{4}|\d\d)$/i;

/** No date is written in fewer characters, or in more. The upper bound also bounds the patterns' backtracking. */
const [SHORTEST, LONGEST] = [6, 96];

/** Reads the extended format of ISO 8601, with a T or a space before the clock. */
export function readIso(text: string): Timestamp | undefined {
  const parts: Parts | null = ISO.exec(text);
  if (!parts) return undefined;
  const [, year = "", month, day, hours, minutes, seconds, fraction, ...zone] = parts;
  const clock = hours === undefined ? undefined : clockOf(Number(hours), [minutes, seconds, fraction, ...zone]);
  return checked({ day: dayOf(Number(year), Number(month), Number(day)), hasLongYear: year.length > 4, clock });
}

/** Reads what people and programs write. Without an `order`, a date in figures must begin with a year of four. */
export function readWritten(written: string, order?: DateOrder): Timestamp | undefined {
  if (written.length < SHORTEST || written.length > LONGEST) return undefined;
  const text = usualTimestamp(written);
  const match = text.includes(":") ? CLOCK.exec(text) : null;
  const day = calendarDay(match ? text.slice(0, match.index) : text, order);
  if (!match) return checked({ day, hasLongYear: false, clock: undefined });
  const [, hours, minutes, seconds, fraction, half, ...zone]: Parts = match;
  if (half && Number(hours) > 12) return undefined;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === "p" ? 12 : 0) : Number(hours);
  return checked({ day, hasLongYear: false, clock: clockOf(hour, [minutes, seconds, fraction, ...zone]) });
}

function clockOf(hours: number, parts: Parts): Clock {
  const [minutes, seconds, fraction = "", zone = "", sign, zoneHours = "0", zoneMinutes = "0"] = parts;
  return {
    hours,
    minutes: Number(minutes),
    seconds: seconds === undefined ? undefined : Number(seconds),
    fraction,
    zone: zone.trimEnd(),
    offset: (sign === "-" ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes)),
  };
}

/** The hour 24 and a leap second pass. */
function checked(timestamp: Timestamp): Timestamp | undefined {
  const { day, clock } = timestamp;
  const isImpossible = clock && (clock.hours > 24 || clock.minutes > 59 || (clock.seconds ?? 0) > 60);
  return Number.isNaN(day) || isImpossible ? undefined : timestamp;
}

function calendarDay(text: string, order: DateOrder | undefined): number {
  let parts = YEAR_FIRST.exec(text);
  if (parts) return writtenDay(parts[1], Number(parts[3]), parts[4]);
  if (order && (parts = YEAR_LAST.exec(text))) {
    const [, first, , second, third] = parts;
    if (order === "ymd")
      return first.length === 2 && third.length === 2 ? writtenDay(first, Number(second), third) : NaN;
    return order === "dmy" ? writtenDay(third, Number(second), first) : writtenDay(third, Number(first), second);
  }
  if ((parts = DAY_AND_NAME.exec(text))) return writtenDay(parts[3], monthNumber(parts[2]) ?? NaN, parts[1]);
  if ((parts = NAME_AND_DAY.exec(text))) return writtenDay(parts[3], monthNumber(parts[1]) ?? NaN, parts[2]);
  return NaN;
}

function writtenDay(yearText: string, month: number, dayText: string): number {
  const written = Number(yearText);
  // Two digits are 1969 to 2068, as in POSIX.
  const year = yearText.length === 4 ? written : written + (written < 69 ? 2000 : 1900);
  return dayOf(year, month, Number(dayText));
}
