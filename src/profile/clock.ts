import { numberColumn, type Column } from "../data/frame.js";
import { textColumn } from "../data/text-builder.js";
import { quoted, UndueError } from "../errors.js";
import { monthNumber, parsePeriod, type Span } from "../time/parse.js";
import { readPart, readTimes, type TimePart, type TimeReading } from "../time/reading.js";
import { soundsLikeKey, soundsLikeTime, wordsOf } from "./names.js";
import { looksLikeCalendar, profileOf, type Profile } from "./profile.js";
import { quantiles } from "./statistics.js";

/** A way to read a table's time, with the times that it gives the sample's rows. */
export interface Clock {
  reading: TimeReading;
  times: Profile;
}

/** A few cells that cannot be read do not stop a column from being a time. */
const READABLE = 0.9;

const CLOCK_LIKE = /^\s*\d\d?:\d\d/;

/** The parts that follow a year or a date: what they are called, and their least and greatest value. */
const FINER: [TimePart, RegExp, number, number][] = [
  ["quarter", /^(quarter|qtr|q)$/i, 1, 4],
  ["month", /^(month|mon|mo|mth|mm)$/i, 1, 12],
  ["week", /^(week|wk|ww)$/i, 1, 53],
  ["day", /^(day|dom|dd)$/i, 1, 31],
  ["hour", /^(hour|hr|hh|h)$/i, 0, 24],
];

/** The share of a column's values that pass a test. */
function shareOfRows({ levels, counts }: Profile, test: (text: string) => boolean): number {
  const rows = (isCounted: (level: number) => boolean): number =>
    counts.reduce((sum, count, level) => sum + (isCounted(level) ? count : 0), 0);
  return rows((level) => test(String(levels[level]))) / rows(() => true);
}

/** What a column says of the time, if it can stand alone as one. */
function wholePart(column: Profile): TimePart | undefined {
  if (
    column.kind === "time" ||
    (column.kind === "text" && shareOfRows(column, (text) => parsePeriod(text) !== undefined) >= READABLE)
  )
    return "moment";
  if (column.kind !== "number" || !looksLikeCalendar(column)) return undefined;
  const [middle] = quantiles(column.values, 0.5);
  if (!column.isWhole || middle < 1e4) return "year";
  return middle < 1e6 ? "yyyymm" : middle < 1e8 ? "yyyymmdd" : middle < 1e10 ? "unix-seconds" : "unix-milliseconds";
}

/** What a column adds to a year or a date. `isLikely` waives the need for a telling name. */
function finerPart(column: Profile, isLikely: boolean): TimePart | undefined {
  // Only a clock has more than a year has weeks.
  if (column.levels.length > 60 && !CLOCK_LIKE.test(String(column.levels[0]))) return undefined;
  const isAll = (test: (text: string) => boolean): boolean => shareOfRows(column, test) >= READABLE;
  if (column.kind === "text" && isAll((text) => monthNumber(text) !== undefined)) return "month";
  if (column.kind === "text" && isAll((text) => readPart(text, "clock") >= 0)) return "clock";
  const letter = FINER.find(
    ([part]) =>
      "qmw".includes(part[0]) && isAll((text) => text[0]?.toLowerCase() === part[0] && readPart(text, part) > 0),
  );
  const fitting = FINER.filter(([part, , least, most]) =>
    isAll(
      (text) => Number.isInteger(readPart(text, part)) && readPart(text, part) >= least && readPart(text, part) <= most,
    ),
  );
  const named = fitting.find(([, pattern]) => wordsOf(column.name).some((word) => pattern.test(word)));
  const isFull = ([, , least, most]: (typeof FINER)[0]): boolean => column.levels.length >= most - least;
  return (letter ??
    named ??
    (isLikely && !soundsLikeKey(column)
      ? fitting.find((each) => each[0] !== "quarter" && isFull(each))
      : undefined))?.[0];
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
  const parts = columns.map((column, i) =>
    i === lead
      ? whole[i]
      : columns.length > 1
        ? finerPart(column, true)
        : column.kind === "number"
          ? "number"
          : undefined,
  );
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

/** Every way in which some columns make a calendar time, in the order of the columns, and each with its finer parts first. */
export function calendarClocks(columns: Profile[]): Clock[] {
  return columns.flatMap((column, at) => {
    const part = column.missing <= 0.5 ? wholePart(column) : undefined;
    // Any amount may look like a year or a count of seconds, so one of those needs its name or an even step to speak for it.
    const gaps = new Set((column.levels as number[]).slice(1).map((level, i) => level - (column.levels[i] as number)));
    if (
      !part ||
      (part !== "moment" &&
        !part.startsWith("yyyy") &&
        !soundsLikeTime(column) &&
        gaps.size > 1 + column.levels.length / 10)
    )
      return [];
    const finer = new Map(
      columns
        .flatMap((other, i) =>
          other === column ? [] : [[finerPart(other, part === "year" && i === at + 1), other] as const],
        )
        .reverse(),
    );
    const within =
      part !== "year"
        ? part === "yyyymm"
          ? ["day"]
          : []
        : finer.has("month")
          ? ["month", "day"]
          : [finer.has("week") ? "week" : "quarter"];
    const hasDays = part === "moment" || part === "yyyymmdd" || (within.includes("day") && finer.has("day"));
    const isWholeDays = part !== "moment" || column.kind === "text" || column.values.every((time) => !(time % 1));
    const wanted = [
      ...within,
      ...(hasDays && isWholeDays ? [finer.has("clock") ? "clock" : "hour"] : []),
    ] as TimePart[];
    const parts = part === "year" && !column.isWhole ? [] : wanted.filter((each) => finer.has(each));
    const finest = clockOf([column, ...parts.map((each) => finer.get(each)!)], [part, ...parts]);
    return parts.length > 0 && part !== "year" ? [clockOf([column], [part]), finest] : [finest];
  });
}
