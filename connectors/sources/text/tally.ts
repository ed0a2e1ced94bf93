import { quoted, UndueError, type ErrorCode } from "../../../src/errors.js";
import { parseDate, type DateOrder } from "../../../src/time/parse.js";

// The ways in which a cell can be read, as bits. `DIFFERS` is set when two of them give different values.
export const TEXT = 0;
export const POINT = 1;
export const COMMA = 2;
const DMY = 4;
const MDY = 8;
const YMD = 16;
export const BOOLEAN = 32;
export const DIFFERS = 64;
export const MISSING = 128;
/** Missing among numbers or dates, though not among words. */
export const PLACEHOLDER = 256;
/** A number that needs respelling before it is parsed. */
export const ORNATE = 512;
/** A number with a sign of currency or percent. */
export const UNIT = 1024;
export const NUMBER = POINT | COMMA;
export const DATE = DMY | MDY | YMD;

const ORDERS = { dmy: DMY, mdy: MDY, ymd: YMD };
const ORDER_NAMES = Object.keys(ORDERS) as DateOrder[];
const MOST_LEVELS = 1000;

export interface Sighting {
  value: string;
  line: number;
  row: number;
}

/** The readings of text as a date. */
export function dateReadings(text: string): number {
  if (/^\d{4}/.test(text)) return Number.isNaN(parseDate(text, "ymd")) ? TEXT : DATE;
  if (!/\d\d/.test(text)) return TEXT;
  const days = ORDER_NAMES.map((order) => parseDate(text, order));
  const readings = ORDER_NAMES.reduce((bits, order, k) => bits | (Number.isNaN(days[k]) ? 0 : ORDERS[order]), 0);
  return readings | (new Set(days.filter((day) => !Number.isNaN(day))).size > 1 ? DIFFERS : 0);
}

/** Counts a column's cells by their readings, so that the whole column can decide how each is meant. */
export class Tally {
  readonly counts = new Float64Array(2 * UNIT);
  private readonly firsts = new Map<number, Sighting>();
  private readonly levels = new Map<string, string>();
  private twins?: [string, string];

  constructor(
    readonly column: string,
    readonly origin: string,
  ) {}

  /** Call this when a count leaves zero. */
  sight(readings: number, sighting: Sighting): void {
    this.firsts.set(readings, sighting);
  }

  count(test: (readings: number) => unknown): number {
    return [...this.firsts.keys()].filter(test).reduce((sum, readings) => sum + this.counts[readings], 0);
  }

  first(test: (readings: number) => unknown): Sighting | undefined {
    return [...this.firsts].find(([readings]) => test(readings))?.[1];
  }

  describe({ value, line }: Sighting): string {
    return `line ${line} of ${this.origin} has ${quoted(value)} in column ${quoted(this.column)}`;
  }

  error(code: ErrorCode, sighting: Sighting, problem: string): UndueError {
    const place = { file: this.origin, column: this.column, row: sighting.row, value: sighting.value };
    return new UndueError(code, `${this.describe(sighting)}, ${problem}`, place);
  }

  /** The order of the column's dates, or undefined if it mostly holds something else. */
  dateOrder(chosen: DateOrder | undefined): DateOrder | undefined {
    const filled = (readings: number): boolean => !(readings & (MISSING | PLACEHOLDER));
    const dates = this.count((readings) => readings & DATE);
    if (dates === 0 || 2 * dates < this.count(filled)) return undefined;
    const fits = (order: DateOrder): number => this.count((readings) => readings & ORDERS[order]);
    const most = Math.max(...ORDER_NAMES.map(fits));
    const orders = chosen ? [chosen] : ORDER_NAMES.filter((order) => fits(order) === most);
    const stray = this.first((readings) => filled(readings) && !(readings & ORDERS[orders[0]]));
    if (stray) {
      const problem = dateReadings(stray.value)
        ? `which is not a date in the order ${orders[0]}. Correct it, or give the right --date-order.`
        : "which is not a date, though most of the column's values are. Correct it, or leave the cell empty.";
      throw this.error("STRAY_TEXT", stray, problem);
    }
    const doubtful = orders.length > 1 && this.first((readings) => readings & DATE && readings & DIFFERS);
    if (!doubtful) return orders[0];
    const remedy = `Give ${orders.map((order) => `--date-order ${order}`).join(" or ")}.`;
    throw this.error("AMBIGUOUS_INPUT", doubtful, `and no date there shows which part is the day. ${remedy}`);
  }

  /** Watches for two levels that a person would take for one. */
  noteLevel(text: string): void {
    if (this.twins || this.levels.size === MOST_LEVELS) return;
    const level = text.normalize("NFC");
    const folded = level.normalize("NFKC").trim().toLowerCase().replace(/\.$/, "");
    const earlier = this.levels.get(folded) ?? level;
    if (earlier === level) this.levels.set(folded, level);
    else this.twins = [earlier, level];
  }

  warnOfTwins(warn: (message: string) => void): void {
    if (!this.twins) return;
    const both = this.twins.map(quoted).join(" and ");
    warn(
      `Column ${quoted(this.column)} of ${this.origin} has both ${both}, which count as different values. Spell them alike if they are one.`,
    );
  }
}
