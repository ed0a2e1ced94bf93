import { entryText, numberColumn, type Column, type NumberColumn } from "../data/frame.js";
import { dayOf, mondayOf } from "./calendar.js";
import { monthNumber, parsePeriod, type Span } from "./parse.js";

/** What one column says of a row's time. `moment` is a date, a timestamp or a period's name; `number` has no calendar. */
export type TimePart =
  | "moment"
  | "number"
  | "yyyymmdd"
  | "yyyymm"
  | "unix-seconds"
  | "unix-milliseconds"
  | "year"
  | "quarter"
  | "month"
  | "week"
  | "day"
  | "hour"
  | "clock";

/** How a row's time is read from one column or several. */
export interface TimeReading {
  /** A column is asked for as a label if its reader would refuse a cell that is no date. */
  columns: { name: string; part: TimePart; as?: "label" }[];
  /** Set if the table names its periods as weeks, months or quarters. */
  spelling?: Span;
}

const CLOCK = /^(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?$/;
const NUMBERED = /^[QWM]?(\d\d?)$/i;

/** The number that a text stands for in a part of a time, or NaN. A clock gives its share of the day. */
export function readPart(text: string, part: TimePart): number {
  const trimmed = text.trim();
  if (part === "moment") return parsePeriod(trimmed)?.time ?? NaN;
  if (part === "clock") {
    const [, hours, minutes, seconds = 0] = CLOCK.exec(trimmed) ?? [];
    return ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) / 86_400;
  }
  return (
    (part === "month" ? monthNumber(trimmed) : undefined) ?? Number(NUMBERED.exec(trimmed)?.[1] ?? (trimmed || NaN))
  );
}

function numbersOf(column: Column, part: TimePart): Float64Array {
  if (column.kind === "number") return column.values;
  const entries = new Float64Array(column.offsets.length - 1).map((_, entry) =>
    readPart(entryText(column, entry), part),
  );
  return new Float64Array(column.codes.length).map((_, row) => entries[column.codes[row]] ?? NaN);
}

type Parts = Partial<Record<TimePart, number>>;

function dayFrom(parts: Parts): number {
  const { moment, yyyymmdd, yyyymm, year = NaN, quarter = 1, month = 3 * quarter - 2, week, day = 1 } = parts;
  if (moment !== undefined) return moment;
  if (yyyymmdd !== undefined)
    return dayOf(Math.floor(yyyymmdd / 1e4), Math.floor(yyyymmdd / 100) % 100, yyyymmdd % 100);
  if (yyyymm !== undefined) return dayOf(Math.floor(yyyymm / 100), yyyymm % 100, day);
  if (parts["unix-seconds"] !== undefined) return parts["unix-seconds"] / 86_400;
  if (parts["unix-milliseconds"] !== undefined) return parts["unix-milliseconds"] / 86_400_000;
  return week === undefined ? dayOf(year, month, day) : mondayOf(year, week);
}

/** Each row's time, or NaN if it has none that can be read. `columns` are those that the reading names. */
export function readTimes({ columns: wanted }: TimeReading, columns: Column[]): NumberColumn {
  const numbers = wanted.map(({ part }, i) => numbersOf(columns[i], part));
  const [{ part: only }] = wanted;
  if (wanted.length === 1 && (only === "moment" || only === "number"))
    return numberColumn(numbers[0], only === "moment" ? "time" : "number");
  const parts: Parts = {};
  let time = NaN;
  const times = numbers[0].map((_, row) => {
    if (row > 0 && numbers.every((values) => values[row] === values[row - 1])) return time;
    wanted.forEach(({ part }, i) => (parts[part] = numbers[i][row]));
    return (time = dayFrom(parts) + (parts.hour ?? 0) / 24 + (parts.clock ?? 0));
  });
  return numberColumn(times, "time");
}
