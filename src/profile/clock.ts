import { numberColumn, type Column } from "../data/frame.js";
import { textColumn } from "../data/text-builder.js";
import { quoted, UndueError } from "../errors.js";
import { parsePeriod, type Span } from "../time/parse.js";
import { readTimes, type TimePart, type TimeReading } from "../time/reading.js";
import { profileOf, type Profile } from "./profile.js";
import { finerPart, isCredible, wholePart } from "./time-parts.js";

/** A way to read a table's time, with the times that it gives the sample's rows. */
export interface Clock {
  reading: TimeReading;
  times: Profile;
}

function asColumn({ levels, codes, isSpelt, values }: Profile): Column {
  if (!isSpelt) return numberColumn(values);
  const entries = textColumn(levels as string[]);
  return { ...entries, codes: codes.map((code) => entries.codes[code] ?? -1) };
}

function spellingOf(columns: Profile[], parts: TimePart[]): Span | undefined {
  if (parts.some((part) => ["day", "hour", "clock"].includes(part))) return undefined;
  const [first] = columns;
  const spelt =
    parts[0] === "moment" && first.isSpelt
      ? parsePeriod(String(first.levels[first.levels.length >> 1]))?.span
      : undefined;
  return (["week", "month", "quarter"] as const).find(
    (span) => spelt === span || parts.includes(span) || (span === "month" && parts[0] === "yyyymm"),
  );
}

function clockOf(columns: Profile[], parts: TimePart[]): Clock {
  const reading: TimeReading = {
    columns: columns.map(({ name, isAsWritten }, i) => ({
      name,
      ...(isAsWritten && { as: "label" as const }),
      part: columns.length === 1 && parts[i] === "year" ? "number" : parts[i],
    })),
    spelling: spellingOf(columns, parts),
  };
  const { values, type } = readTimes(reading, columns.map(asColumn));
  const names = columns.map(({ name }) => name);
  const cells = Array.from(values, (time) => (Number.isNaN(time) ? null : time));
  const isPlain =
    columns.length === 1 &&
    ((columns[0].kind === "time" && !columns[0].hasStrays) || reading.columns[0].part === "number");
  return {
    reading,
    times: { ...profileOf({ name: names.join(), type, cells }, cells.length), ...(!isPlain && { parts: names }) },
  };
}

/** The time that the user has named. */
export function namedClock(columns: Profile[]): Clock {
  const whole = columns.map(wholePart);
  const lead = whole.findIndex(Boolean);
  const parts = columns.map((column, i): TimePart | undefined => {
    if (i === lead) return whole[i];
    if (columns.length > 1) return finerPart(column, true);
    return column.kind === "number" ? "number" : undefined;
  });
  const unread = columns.find((_, i) => !parts[i]) ?? (columns.length > 1 && lead < 0 ? columns[0] : undefined);
  if (!unread) return clockOf(columns, parts as TimePart[]);
  const remedy =
    columns.length > 1
      ? "Several columns must be a year or a date, with a quarter, month, week, day or hour, named as such."
      : "A time must be a number, a date such as 2024-01-31, or a period such as 2024-01, 2024 Q1 or 2024 W05.";
  const holds =
    unread.levels.length === 0
      ? "is empty"
      : `holds ${unread.kind === "text" ? "text" : "values"} such as ${quoted(String(unread.levels[0]))}`;
  throw new UndueError("BAD_OPTION", `--time ${quoted(unread.name)} ${holds}. ${remedy}`, { column: unread.name });
}

export const plainClock = (column: Profile): Clock => clockOf([column], ["number"]);

/** Of the parts that a table has, those that go with a column, from the coarsest. */
function partsAfter(column: Profile, part: TimePart, has: (part: TimePart) => boolean): TimePart[] {
  const timeOfDay = (["clock", "hour"] as const).filter(has).slice(0, 1);
  const withinMonth: TimePart[] = has("day") ? ["day", ...timeOfDay] : [];
  if (part === "yyyymm") return withinMonth;
  if (part === "yyyymmdd") return timeOfDay;
  if (part === "moment") return column.values.every((time) => !(time % 1)) ? timeOfDay : [];
  if (part !== "year" || !column.isWhole) return [];
  return has("month") ? ["month", ...withinMonth] : (["week", "quarter"] as const).filter(has).slice(0, 1);
}

/** Every way in which some columns make a calendar time, in the order of the columns. */
export function calendarClocks(columns: Profile[]): Clock[] {
  return columns.flatMap((column, at) => {
    const part = column.missing <= 0.5 ? wholePart(column) : undefined;
    if (!part || !isCredible(column, part)) return [];
    const finer = new Map<TimePart | undefined, Profile>();
    columns.forEach((other, i) => {
      const own = other === column ? undefined : finerPart(other, part === "year" && i === at + 1);
      if (!finer.has(own)) finer.set(own, other);
    });
    const parts = partsAfter(column, part, (each) => finer.has(each));
    const finest = clockOf([column, ...parts.map((each) => finer.get(each)!)], [part, ...parts]);
    // A date may be the time by itself, with an hour that only describes the row.
    return parts.length > 0 && part !== "year" ? [clockOf([column], [part]), finest] : [finest];
  });
}
