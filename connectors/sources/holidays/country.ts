import { createRequire } from "node:module";
import type Calendar from "date-holidays";
import type { HolidaysTypes } from "date-holidays";
import { MILLISECONDS_A_DAY } from "../../../src/data/frame.js";
import { quoted, UndueError } from "../../../src/errors.js";
import { between, type Holiday } from "./holiday.js";

/** The package takes the year 50 for 1950, and a stray date in 9999 would have it work through every year until then. */
const [FIRST_YEAR, LAST_YEAR] = [1900, 2200];

/** The two letters of ISO 3166-1, then perhaps a state, then perhaps a region of that state. */
export const isCountryCode = (text: string): boolean => /^[a-z]{2}(-[a-z\d]+){0,2}$/i.test(text);

/** The public and bank holidays of a country, with the days on which they are observed instead. */
export async function openCountry(code: string): Promise<(first: number, last: number) => Holiday[]> {
  const importCalendars = createRequire(import.meta.url)("#calendars") as () => Promise<{ default: typeof Calendar }>;
  const { default: Holidays } = await importCalendars();
  const parts = code.toUpperCase().split("-");
  refuseUnknown(code, parts, new Holidays());
  const [country, state, region] = parts;
  const calendar = new Holidays({ country, state, region }, { types: ["public", "bank"] });
  const years = new Map<number, Holiday[]>();
  const ofYear = (year: number): Holiday[] => {
    const holidays = years.get(year) ?? calendar.getHolidays(year, "en").flatMap(daysOf);
    years.set(year, holidays);
    return holidays;
  };
  return (first, last) => {
    const holidays: Holiday[] = [];
    // A holiday of several days may have begun in the year before.
    for (let year = FIRST_YEAR; year <= LAST_YEAR; year++)
      if (newYear(year) <= last && first < newYear(year + 2)) holidays.push(...ofYear(year));
    return between(holidays, first, last);
  };
}

const newYear = (year: number): number => Date.UTC(year, 0, 1) / MILLISECONDS_A_DAY;

/**
 * Each day of a holiday. `date` is the local day, even of one that starts on the evening before. The length is rounded
 * since clocks change, and an afternoon off counts as its day.
 */
function daysOf({ date, start, end, name }: HolidaysTypes.Holiday): Holiday[] {
  const firstDay = Date.parse(date.slice(0, 10)) / MILLISECONDS_A_DAY;
  const length = Math.max(1, Math.round((end.getTime() - start.getTime()) / MILLISECONDS_A_DAY));
  return Array.from({ length }, (_, later) => ({ day: firstDay + later, name }));
}

/** The package would take an unknown state for its country, and an unknown country for one without holidays. */
function refuseUnknown(code: string, parts: string[], calendars: Calendar): void {
  const choicesAt = [
    () => calendars.getCountries(),
    () => calendars.getStates(parts[0]),
    () => calendars.getRegions(parts[0], parts[1]),
  ];
  for (const [depth, part] of parts.entries()) {
    const choices = Object.keys(choicesAt[depth]() ?? {});
    if (choices.includes(part)) continue;
    const parent = parts.slice(0, depth).join("-");
    const remedy =
      depth === 0
        ? "Give a country's code of ISO 3166, such as US or GB"
        : `Give ${[parent, ...choices.map((choice) => `${parent}-${choice}`)].join(", ")}`;
    throw new UndueError(
      "BAD_OPTION",
      `no holidays are known for ${quoted(code)}, and no file has that name. ${remedy}, or a CSV file of date,name.`,
    );
  }
}
