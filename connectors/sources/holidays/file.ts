import { quoted, UndueError, type ErrorCode } from "../../../src/errors.js";
import { parseDay, type DateOrder } from "../../../src/time/parse.js";
import { dateReadings } from "../text/tally.js";
import { unreadable } from "../unreadable.js";
import type { Holiday } from "./holiday.js";
import { readLines, type Line } from "./lines.js";

/** Days without a name count as one and the same holiday. */
const UNNAMED = "holiday";
const ORDERS: DateOrder[] = ["dmy", "mdy", "ymd"];
const AS_ISO = "Write dates as 2025-12-25.";

interface Layout {
  /** The lines below the header. */
  body: Line[];
  /** The positions of the two columns. */
  date: number;
  name: number;
  /** The most cells that a line may fill. */
  width: number;
}

/** The holidays in a CSV file of `date,name`. The header and the names are optional, and other columns are ignored. */
export async function readHolidayFile(path: string, signal: AbortSignal): Promise<Holiday[]> {
  const layout = layoutOf(await readLines(path, signal));
  const { body, name, width } = layout;
  if (body.length === 0)
    throw unreadable(path, "lists no holidays. Give each a line of date,name, such as 2025-12-25,Christmas Day.");
  const days = daysOf(layout, path);
  const overfull = body.find(({ cells }) => cells.slice(width).some(Boolean));
  if (overfull)
    throw new UndueError(
      "UNREADABLE_INPUT",
      `line ${overfull.number} of ${path} has more than ${width} fields. Put quotes round a name that holds the delimiter.`,
      { file: path },
    );
  return body.map(({ cells }, k) => ({ day: days[k], name: cells[name] || UNNAMED }));
}

function layoutOf(lines: Line[]): Layout {
  const dated = lines.find(({ cells }) => cells.some(dateReadings));
  const above = dated ? lines.slice(0, lines.indexOf(dated)) : lines;
  const named = (line: Line | undefined, word: RegExp): number =>
    line?.cells.findIndex((cell) => word.test(cell)) ?? -1;
  // A header that says "date" may have titles above it. Any other is first and has no digit, unlike a mistyped date.
  const header =
    above.find((line) => named(line, /^date$/i) >= 0) ??
    above.slice(0, 1).find(({ cells }) => !/\d/.test(cells.join()));
  const firstOf = (...positions: number[]): number => positions.find((position) => position >= 0) ?? 0;
  const date = firstOf(named(header, /^date$/i), dated?.cells.findIndex(dateReadings) ?? -1);
  const body = lines.slice(header ? lines.indexOf(header) + 1 : 0);
  const name = firstOf(named(header, /^name$/i), named(header, /^holiday$/i), date === 0 ? 1 : 0);
  return {
    body,
    date,
    name: name === date ? date + 1 : name,
    width: Math.max(2, (header ?? dated)?.cells.length ?? 0),
  };
}

/** Each line's day. The whole column decides whether 01/02/2025 is in January, and if it does not tell, that throws. */
function daysOf({ body, date }: Layout, path: string): number[] {
  const written = body.map(({ cells }) => cells[date] ?? "");
  const failure = (code: ErrorCode, k: number, problem: string): UndueError =>
    new UndueError(code, `line ${body[k].number} of ${path} has ${quoted(written[k])}, ${problem} ${AS_ISO}`, {
      file: path,
      row: k + 1,
      value: written[k],
    });
  const readings = ORDERS.map((order) => written.map((text) => parseDay(text, order)));
  const stray = written.findIndex((_, k) => readings.every((days) => Number.isNaN(days[k])));
  if (stray >= 0) throw failure("STRAY_TEXT", stray, "which is not a date.");
  const whole = readings.filter((days) => !days.some(Number.isNaN));
  if (whole.length === 0) {
    const furthest = Math.max(...readings.map((days) => days.findIndex(Number.isNaN)));
    throw failure("STRAY_TEXT", furthest, "whose day and month are not in the order of the dates above it.");
  }
  const doubtful = whole[0].findIndex((day, k) => whole.some((days) => days[k] !== day));
  if (doubtful >= 0) throw failure("AMBIGUOUS_INPUT", doubtful, "and no date there shows which part is the day.");
  return whole[0];
}
