import { count } from "../numerals.js";
import { medianOf } from "../numerics/order.js";
import type { AuditTest, Pattern } from "../results.js";
import { stepOf } from "../time/binning.js";
import { weekdayOf } from "../time/calendar.js";
import { periodLabel, periodNoun } from "../time/grid.js";
import { asStored, offBy, roughly } from "./amounts.js";
import type { Cause } from "./causes.js";
import { ROW_COUNT, type Incident } from "./incident.js";
import type { Layout } from "./layout.js";
import type { Located } from "./locate.js";
import { isPlaceholder, type Size } from "./suspects.js";

/** A cause as a finding tells it. */
export interface Told {
  pattern: Pattern;
  test: AuditTest;
  size: Size;
  /** What is wrong, to follow the name of the series or the period. */
  clause: string;
  /** A sentence with an example, or nothing. */
  example: string;
}

const WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const NAMED_SERIES = 8;

function pairsOf(incidents: Incident[]): { value: number; expected: number }[] {
  const pairs = incidents.flatMap(({ actual, expected }) =>
    Array.from(actual, (value, i) => ({ value, expected: expected[i] })),
  );
  return pairs.filter(({ value, expected }) => Number.isFinite(value) && Number.isFinite(expected));
}

function sizeOf(incidents: Incident[]): Size {
  const pairs = pairsOf(incidents);
  const [{ value: first } = { value: NaN }] = pairs;
  // A count that falls to zero, or reaches 99, holds no placeholder.
  const isFill =
    isPlaceholder(first) &&
    pairs.every(
      ({ value, expected }) => value === first && Math.abs(Math.log(Math.abs(value / expected))) > Math.log(5),
    );
  if (isFill && first !== 0) return { value: first };
  const factor = medianOf(pairs.map(({ value, expected }) => value / expected));
  const shift = medianOf(pairs.map(({ value, expected }) => value - expected));
  if (incidents[0].isSigned || !(factor > 0 && factor < Infinity)) return { shift, ...(isFill && { value: 0 }) };
  // One series that is off by little may as well be off by an amount.
  return incidents.length === 1 && Math.abs(Math.log(factor)) < Math.log(2) ? { factor, shift } : { factor };
}

/** Puts causes into words. */
export class Teller {
  constructor(
    private readonly layout: Layout,
    private readonly nameOf: (series: number) => string,
  ) {}

  tell(cause: Cause, located: Located): Told {
    const [incident] = cause.incidents;
    const { kind, column } = incident;
    const name = this.layout.columns[column]?.name;
    const where = `${this.inSeries(cause)}${this.when(cause)}`;
    const told = (pattern: Pattern, test: AuditTest, clause: string, size: Size = {}, example = ""): Told => ({
      pattern,
      test,
      size,
      clause,
      example,
    });
    const rows = count(located.rows.length, "row");
    if (kind === "absent") {
      const [usual] = incident.expected;
      const subject = cause.series === undefined ? `${this.inSeries(cause).slice(" in ".length)} have` : "it has";
      if (usual === undefined)
        return told("missing", "row-count", `${subject} no row${this.when(cause)}`, {
          expectedRows: cause.incidents.length,
        });
      return told(
        "missing",
        "row-count",
        `it has no rows${where}, where about ${roughly(usual)} ${usual === 1 ? "is" : "are"} usual`,
        { expectedRows: Math.round(usual) },
      );
    }
    if (kind === "repeated")
      return told(
        "duplicated",
        "repeats",
        `${count(located.rows.length)} of ${count(located.outOf, "row")} ${located.rows.length === 1 ? "repeats another" : "repeat others"}${where}`,
      );
    if (kind === "blank") {
      const share = incident.actual.length > 0 ? ` in ${roughly(100 * medianOf(incident.actual), 2)}% of the rows` : "";
      return told(
        "missing",
        "blanks",
        `${name} is blank or no number${share}${where}${incident.holdsRows ? ` (${rows})` : ""}`,
      );
    }
    if (kind === "stuck") {
      const value = cause.incidents.length === 1 ? ` at ${asStored(incident.actual[0])}` : "";
      return told("stuck", "stuck", `${name} is stuck${value}${where} (${rows})`);
    }
    return column === ROW_COUNT ? this.tellCount(cause, where) : this.tellLevel(cause, located, where);
  }

  private tellCount(cause: Cause, where: string): Told {
    const { incidents, from, until } = cause;
    const periods = incidents[0].holdsRows ? until - from + 1 : 1;
    const [actual, usual] = (["value", "expected"] as const).map((part) =>
      Math.round(pairsOf(incidents).reduce((sum, pair) => sum + pair[part], 0) / periods),
    );
    const each = until > from ? ` a ${periodNoun(this.layout.grid)}` : "";
    return {
      pattern: incidents[0].side < 0 ? "missing" : "other",
      test: "row-count",
      size: { expectedRows: usual },
      clause: `it has ${actual === 0 ? "no rows" : count(actual, "row") + each}${where}, where about ${roughly(usual)} are usual${this.weekday(cause)}`,
      example: "",
    };
  }

  private tellLevel(cause: Cause, { rows, examples }: Located, where: string): Told {
    const { incidents, series, from, until } = cause;
    const [{ column, holdsRows }] = incidents;
    const { name, role } = this.layout.columns[column];
    const size = sizeOf(incidents);
    const isStep = !holdsRows || (until > from && until === this.layout.grid.bins.length - 1);
    const pattern =
      role !== "measure"
        ? "covariate"
        : size.value !== undefined
          ? "fill"
          : series === undefined && holdsRows && size.factor && (incidents.length > 1 || rows.length > until - from + 1)
            ? "scaled"
            : isStep
              ? "step"
              : "spike";
    const test = role !== "measure" ? "column" : series === undefined ? "level" : isStep ? "step" : "rows";
    const extent = holdsRows ? ` (${count(rows.length, "row")})` : ", and has stayed there, so no rows are held";
    const clause =
      size.value === undefined
        ? `${name} is ${offBy(size)}${where}${extent}`
        : `${name} is ${asStored(size.value)}${where}${extent}${size.value ? ", which looks like a placeholder" : ""}`;
    const shown = examples.find(({ value, expected }) => Number.isFinite(value) && Number.isFinite(expected));
    const subject =
      series === undefined && shown?.cluster !== undefined ? `For ${shown.cluster || "the blank key"} it` : "It";
    const example = shown
      ? `${subject} was ${asStored(shown.value)} where about ${roughly(shown.expected)} was expected${this.weekday(cause)}.`
      : "";
    return { pattern, test, size, clause, example };
  }

  /** Which series, where the finding's name does not say. */
  private inSeries({ incidents, series, segment }: Cause): string {
    const members = [...new Set(incidents.map((each) => each.series))].filter((each) => each >= 0);
    if (series !== undefined || members.length === 0) return "";
    const names = segment || members.length > NAMED_SERIES ? "" : ` (${members.map(this.nameOf).sort().join(", ")})`;
    return ` in ${count(members.length)} series${names}`;
  }

  private when({ from, until, series, segment, incidents }: Cause): string {
    const { grid } = this.layout;
    const isNamed = series === undefined && segment === undefined;
    const [first, last] = [from, until].map((period) => periodLabel(grid, period));
    if (from === until) return isNamed ? "" : ` ${periodNoun(grid) === "day" ? "on" : "at"} ${first}`;
    const start = isNamed ? "then" : first;
    const isOpen = until === grid.bins.length - 1 || (!incidents[0].holdsRows && incidents[0].kind === "level");
    if (incidents.some((each) => each.from !== from)) return ` at times between ${start} and ${last}`;
    return isOpen ? ` from ${start} on` : ` from ${start} to ${last}`;
  }

  /** A day's weekday, in a table that is long enough for that to have been allowed for. */
  private weekday({ from }: Cause): string {
    const { grid, seasons } = this.layout;
    return grid.isDated && stepOf(grid.binning) <= 1 && seasons.some(({ effects }) => effects === 7)
      ? ` on a ${WEEKDAYS[weekdayOf(grid.clock[from])]}`
      : "";
  }
}
