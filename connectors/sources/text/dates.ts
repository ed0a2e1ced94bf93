import { usualTimestamp } from "./timestamp-forms.js";

export type DateOrder = "dmy" | "mdy" | "ymd";

const MONTHS = "january february march april may june july august september october november december".split(" ");

const CLOCK =
  /(?:T|,? +|:)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\.?)? *(?:Z|UTC|GMT)? *(?:([+-])(\d\d):?(\d\d)?)?$/i;
const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)$/;
// With points, a short year needs a padded day and month, or the version number 1.2.10 would be a date.
const YEAR_LAST = /^(?!\d\.\d+\.\d\d$|\d+\.\d\.\d\d$)(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/;
const DAY_AND_NAME = /^(?:[a-z]{3,9},? )?(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})\.?,?[-/ ]?(\d{4}|\d\d)$/i;
const NAME_AND_DAY = /^(?:[a-z]{3,9},? )?([a-z]{3,9})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?,?[-/ ](\d{4}|\d\d)$/i;

const MICROSECONDS_A_DAY = 86_400e6;

/**
 * Days since 1970-01-01 UTC, or NaN if the text is no date. A time without a zone is in UTC. `order` matters only
 * to dates that do not show theirs. Microseconds are divided last, which gives the same double as Parquet and Arrow.
 */
export function parseDate(written: string, order: DateOrder): number {
  if (written.length < 6 || written.length > 96) return NaN;
  const text = usualTimestamp(written);
  const clock = text.includes(":") ? CLOCK.exec(text) : null;
  if (!clock) return calendarDay(text, order);
  return (
    (calendarDay(text.slice(0, clock.index), order) * MICROSECONDS_A_DAY + microseconds(clock)) / MICROSECONDS_A_DAY
  );
}

function calendarDay(text: string, order: DateOrder): number {
  let parts = YEAR_FIRST.exec(text);
  if (parts) return dayOf(parts[1], Number(parts[3]), parts[4]);
  if ((parts = YEAR_LAST.exec(text))) {
    const [, first, , second, third] = parts;
    if (order === "ymd") return first.length === 2 && third.length === 2 ? dayOf(first, Number(second), third) : NaN;
    return order === "dmy" ? dayOf(third, Number(second), first) : dayOf(third, Number(first), second);
  }
  if ((parts = DAY_AND_NAME.exec(text))) return dayOf(parts[3], monthOf(parts[2]), parts[1]);
  if ((parts = NAME_AND_DAY.exec(text))) return dayOf(parts[3], monthOf(parts[1]), parts[2]);
  return NaN;
}

const monthOf = (name: string): number => MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;

function dayOf(yearText: string, month: number, dayText: string): number {
  const [written, day] = [Number(yearText), Number(dayText)];
  // Two digits are 1969 to 2068, as in POSIX.
  const year = yearText.length === 4 ? written : written + (written < 69 ? 2000 : 1900);
  const date = new Date(0);
  const time = date.setUTCFullYear(year, month - 1, day);
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? time / 86_400e3 : NaN;
}

function microseconds(clock: (string | undefined)[]): number {
  const [, hours, minutes, seconds = "0", fraction = "", half, sign, zoneHours = "0", zoneMinutes = "0"] = clock;
  if (Number(hours) > (half ? 12 : 24) || Number(minutes) > 59 || Number(seconds) > 60) return NaN;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === "p" ? 12 : 0) : Number(hours);
  const offset = (sign === "-" ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes));
  return (
    ((hour * 60 + Number(minutes) - offset) * 60 + Number(seconds)) * 1e6 + Number(fraction.padEnd(6, "0").slice(0, 6))
  );
}
