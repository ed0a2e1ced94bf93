import { MILLISECONDS_A_DAY } from "../data/frame.js";
import { quoted, UndueError } from "../errors.js";
import { FURTHEST_DAY, MICROSECONDS_A_DAY } from "./calendar.js";

const SECONDS_A_DAY = MILLISECONDS_A_DAY / 1000;
/** Some 270 years. The bound keeps a column of wild times from filling the memory. */
const MOST_CACHED_DAYS = 100_000;
const OFFSET = /GMT(?:([+\-\u2212])(\d\d):(\d\d)(?::(\d\d))?)?/;

/** A zone's offsets during one UTC day, and the time since 1970 from which `after` holds. All are in seconds. */
interface DayOffsets {
  before: number;
  after: number;
  change: number;
}

export const ZONE_REMEDY = "Use a name such as UTC or America/New_York.";

export const isKnownZone = (zone: string): boolean => offsetFormat(zone) !== undefined;

/**
 * Turns a UTC time into what the clocks of an IANA zone then show, both in days since 1970-01-01. NaN stays NaN.
 * Intl is asked about each day once, whatever the order of the times.
 */
export function wallClock(zone: string): (time: number) => number {
  const format = offsetFormat(zone);
  if (!format) throw new UndueError("BAD_OPTION", `the time zone ${quoted(zone)} is not known. ${ZONE_REMEDY}`);
  const days = new Map<number, DayOffsets>();
  return (time: number): number => {
    if (!(Math.abs(time) < FURTHEST_DAY)) return time;
    // In whole microseconds a local midnight comes out as a whole day, and never just short of one.
    const microseconds = Math.round(time * MICROSECONDS_A_DAY);
    const day = Math.floor(time);
    let offsets = days.get(day);
    if (!offsets) {
      if (days.size >= MOST_CACHED_DAYS) days.clear();
      days.set(day, (offsets = offsetsDuring(day, format)));
    }
    const offset = microseconds < offsets.change * 1e6 ? offsets.before : offsets.after;
    return offset === 0 ? time : (microseconds + offset * 1e6) / MICROSECONDS_A_DAY;
  };
}

function offsetFormat(timeZone: string): Intl.DateTimeFormat | undefined {
  try {
    return new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
  } catch {
    return undefined;
  }
}

/** Finds a change of the clocks by bisection, which assumes that a zone has at most one in a day. */
function offsetsDuring(day: number, format: Intl.DateTimeFormat): DayOffsets {
  let [early, late] = [day * SECONDS_A_DAY, (day + 1) * SECONDS_A_DAY];
  const [before, after] = [offsetAt(early, format), offsetAt(late, format)];
  while (before !== after && late - early > 1) {
    const middle = Math.floor((early + late) / 2);
    if (offsetAt(middle, format) === before) early = middle;
    else late = middle;
  }
  return { before, after, change: late };
}

function offsetAt(second: number, format: Intl.DateTimeFormat): number {
  const parts: (string | undefined)[] = OFFSET.exec(format.format(second * 1000)) ?? [];
  const [, sign = "+", hours = "0", minutes = "0", seconds = "0"] = parts;
  return (sign === "+" ? 1 : -1) * ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds));
}
