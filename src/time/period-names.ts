import { dayOf, mondayOf, monthNumber } from "./calendar.js";

interface Naming {
  span: "week" | "month" | "quarter";
  /** Each has the groups `year` and `part`. */
  patterns: RegExp[];
  firstDay: (year: number, part: string) => number;
}

const NAMINGS: Naming[] = [
  {
    span: "quarter",
    patterns: [/^(?<year>\d{4})[-/ ]?Q(?<part>[1-4])$/i, /^Q(?<part>[1-4])[-/ ](?<year>\d{4})$/i],
    firstDay: (year, quarter) => dayOf(year, 3 * Number(quarter) - 2, 1),
  },
  {
    span: "week",
    patterns: [/^(?<year>\d{4})[-/ ]?W(?<part>\d\d?)$/i],
    firstDay: (year, week) => mondayOf(year, Number(week)),
  },
  {
    span: "month",
    patterns: [/^(?<year>\d{4})[-/](?<part>\d\d)$/, /^(?<year>\d{4})[- ]?M(?<part>\d\d?)$/i],
    firstDay: (year, month) => dayOf(year, Number(month), 1),
  },
  {
    span: "month",
    patterns: [/^(?<year>\d{4})[-/ ](?<part>[a-z]{3,9})$/i, /^(?<part>[a-z]{3,9})\.?[-/ ](?<year>\d{4})$/i],
    firstDay: (year, name) => dayOf(year, monthNumber(name) ?? NaN, 1),
  },
];

/** The first day of the week, month or quarter that the text names. */
export function readPeriodName(text: string): { time: number; span: Naming["span"] } | undefined {
  for (const { span, patterns, firstDay } of NAMINGS)
    for (const pattern of patterns) {
      const groups = pattern.exec(text)?.groups;
      const time = groups ? firstDay(Number(groups.year), groups.part) : NaN;
      if (!Number.isNaN(time)) return { time, span };
    }
  return undefined;
}
