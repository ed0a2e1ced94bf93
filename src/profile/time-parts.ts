import { monthNumber, parsePeriod } from "../time/parse.js";
import { readPart, type TimePart } from "../time/reading.js";
import { soundsLikeKey, soundsLikeTime, wordsOf } from "./names.js";
import { looksLikeCalendar, type Profile } from "./profile.js";
import { quantiles } from "./statistics.js";

/** A few cells that cannot be read do not stop a column from being a time. */
const READABLE = 0.9;
/** Only a clock has more values than this among the parts of a time. */
const MOST_VALUES = 60;

/** The parts that follow a year or a date: what they are called, the letter that their values may start with, and their range. */
const FINER: { part: TimePart; names: RegExp; letter?: string; least: number; most: number }[] = [
  { part: "quarter", names: /^(quarter|qtr|q)$/i, letter: "q", least: 1, most: 4 },
  { part: "month", names: /^(month|mon|mo|mth|mm)$/i, letter: "m", least: 1, most: 12 },
  { part: "week", names: /^(week|wk|ww)$/i, letter: "w", least: 1, most: 53 },
  { part: "day", names: /^(day|dom|dd)$/i, least: 1, most: 31 },
  { part: "hour", names: /^(hour|hr|hh|h)$/i, least: 0, most: 24 },
];

/** Whether nearly all of a column's values pass a test. */
function isAll({ levels, counts }: Profile, test: (text: string) => boolean): boolean {
  const passing = counts.reduce((sum, count, level) => sum + (test(String(levels[level])) ? count : 0), 0);
  return passing > 0 && passing >= READABLE * counts.reduce((sum, count) => sum + count, 0);
}

/** What a column says of the time, if it can stand alone as one. */
export function wholePart(column: Profile): TimePart | undefined {
  if (column.kind === "time") return "moment";
  if (column.kind === "text") return isAll(column, (text) => parsePeriod(text) !== undefined) ? "moment" : undefined;
  if (column.kind !== "number" || !looksLikeCalendar(column)) return undefined;
  const [middle] = quantiles(column.values, 0.5);
  if (!column.isWhole || middle < 1e4) return "year";
  if (middle < 1e8) return middle < 1e6 ? "yyyymm" : "yyyymmdd";
  return middle < 1e10 ? "unix-seconds" : "unix-milliseconds";
}

/** Any amount may look like a year or a count of seconds, so one of those needs its name or an even step to speak for it. */
export function isCredible(column: Profile, part: TimePart): boolean {
  if (part === "moment" || part === "yyyymm" || part === "yyyymmdd" || soundsLikeTime(column)) return true;
  const levels = column.levels as number[];
  return new Set(levels.slice(1).map((level, i) => level - levels[i])).size <= 1 + levels.length / 10;
}

/** What a column adds to a year or a date. With `isLikely`, one that fills its range needs no telling name. */
export function finerPart(column: Profile, isLikely: boolean): TimePart | undefined {
  const isText = column.kind === "text";
  if (
    isText &&
    readPart(String(column.levels[0]), "clock") >= 0 &&
    isAll(column, (text) => readPart(text, "clock") >= 0)
  )
    return "clock";
  if (column.levels.length > MOST_VALUES) return undefined;
  if (isText && isAll(column, (text) => monthNumber(text) !== undefined)) return "month";
  const fitting = FINER.filter(({ part, least, most }) =>
    isAll(column, (text) => {
      const value = readPart(text, part);
      return Number.isInteger(value) && value >= least && value <= most;
    }),
  );
  const byLetter = fitting.find(({ letter }) => isAll(column, (text) => text[0].toLowerCase() === letter));
  const byName = fitting.find(({ names }) => wordsOf(column.name).some((word) => names.test(word)));
  // Four values are too few to tell quarters from codes.
  const byRange = fitting.find(({ part, least, most }) => part !== "quarter" && column.levels.length >= most - least);
  return (byLetter ?? byName ?? (isLikely && !soundsLikeKey(column) ? byRange : undefined))?.part;
}
