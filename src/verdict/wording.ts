import { count } from "../numerals.js";
import { medianOf } from "../numerics/order.js";
import type { AuditTest, Pattern } from "../results.js";
import { stepOf } from "../time/binning.js";
import { weekdayOf } from "../time/calendar.js";
import { periodFinder, periodLabel, periodNoun } from "../time/grid.js";
import { asStored, offBy, roughly } from "./amounts.js";
import type { Cause } from "./causes.js";
import { ROW_COUNT } from "./incident.js";
import type { Layout } from "./layout.js";
import type { Located } from "./locate.js";
import { classOf, pairsOf, sizeOf } from "./size.js";
import type { Example, Size } from "./suspects.js";

/** A cause as a finding tells it. */
export interface Told {
  column: string | null;
  pattern: Pattern;
  test: AuditTest;
  size: Size;
  /** What is wrong, to follow the name of the series or the period. */
  clause: string;
  /** A sentence with an example, or nothing. */
  example: string;
}

type Described = Omit<Told, "column">;

const WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const NAMED_SERIES = 8;

/** Puts causes into words. */
export class Teller {
  constructor(
    private readonly layout: Layout,
    private readonly nameOf: (series: number) => string,
  ) {}

  tell(cause: Cause, located: Located): Told {
    return { ...this.describe(cause, located), column: this.layout.columns[cause.incidents[0].column]?.name ?? null };
  }

  private describe(cause: Cause, located: Located): Described {
    const [incident] = cause.incidents;
    const { kind, column } = incident;
    const name = this.layout.columns[column]?.name;
    const where = `${this.inSeries(cause)}${this.when(cause)}`;
    const told = (pattern: Pattern, test: AuditTest, clause: string, size: Size = {}, example = ""): Described => ({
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
      return told("missing", "blanks", `${name} has no value${share}${where}${incident.holdsRows ? ` (${rows})` : ""}`);
    }
    if (kind === "stuck") {
      const value = cause.incidents.every(({ actual }) => actual[0] === incident.actual[0])
        ? ` at ${asStored(incident.actual[0])}`
        : "";
      return told("stuck", "stuck", `${name} is stuck${value}${where}${incident.holdsRows ? ` (${rows})` : ""}`);
    }
    return column === ROW_COUNT ? this.tellCount(cause, where) : this.tellLevel(cause, located, where);
  }

  private tellCount(cause: Cause, where: string): Described {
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
      clause: `it has ${actual === 0 ? "no rows" : count(actual, "row") + each}${where}, where about ${roughly(usual)} are usual${this.season(from)}`,
      example: "",
    };
  }

  private tellLevel(cause: Cause, { rows, examples }: Located, where: string): Described {
    const { incidents, series, from, until } = cause;
    const [{ column, holdsRows }] = incidents;
    const { name, role } = this.layout.columns[column];
    const size = sizeOf(incidents);
    const isStep = !holdsRows || (until > from && until === this.layout.grid.bins.length - 1);
    const { pattern, test } = classOf(cause, size, { isMeasure: role === "measure", isStep, rows: rows.length });
    if (!holdsRows) return { pattern, test, size, ...this.tellNewLevel(cause, name, size) };
    const extent = ` (${count(rows.length, "row")})`;
    const isFill = size.value !== undefined;
    const clause = `${name} is ${isFill ? asStored(size.value ?? 0) : offBy(size)}${where}${extent}${size.value ? ", which looks like a placeholder" : ""}`;
    const misfit = ({ value, expected }: Example): number =>
      size.factor ? Math.abs(Math.log(value / expected / size.factor)) : Math.abs(value - expected - (size.shift ?? 0));
    // The first example that is about as far off as the sentence says, or else the nearest.
    const usable = examples.filter(({ value, expected }) => Number.isFinite(value + expected));
    const shown =
      usable.find(
        (each) => isFill || misfit(each) < Math.abs(size.factor ? Math.log(size.factor) : (size.shift ?? 0)) / 5,
      ) ?? usable.sort((a, b) => misfit(a) - misfit(b)).at(0);
    if (!shown) return { pattern, test, size, clause, example: "" };
    const whose = series === undefined && shown.cluster !== undefined ? shown.cluster || "the blank key" : undefined;
    const expectation = `${roughly(shown.expected)} was expected`;
    const example = isFill
      ? `About ${expectation}${whose ? ` for ${whose}` : ""}`
      : `${whose ? `For ${whose} it` : "It"} was ${asStored(shown.value)} where about ${expectation}`;
    return {
      pattern,
      test,
      size,
      clause,
      example: `${example}${this.season(periodFinder(this.layout.grid)(shown.time, shown.row))}.`,
    };
  }

  private tellNewLevel(cause: Cause, name: string, { factor, shift = 0 }: Size): Pick<Told, "clause" | "example"> {
    const [{ side, actual, expected }] = cause.incidents;
    const times = Math.max(factor ?? NaN, 1 / (factor ?? NaN));
    const amount =
      factor === undefined
        ? `by about ${roughly(Math.abs(shift), 2)}`
        : times >= 2
          ? `about ${roughly(times, 2)}-fold`
          : `by about ${roughly(100 * Math.abs(factor - 1), 2)}%`;
    const levels = cause.incidents.length === 1 ? `, from about ${roughly(expected[0])} to ${roughly(actual[0])}` : "";
    return {
      clause: `${name} ${side > 0 ? "rose" : "fell"} ${amount}${this.inSeries(cause)}${this.when({ ...cause, until: cause.from })}${levels}`,
      example: `That lasted${cause.until < this.layout.grid.bins.length - 1 ? ` until ${periodLabel(this.layout.grid, cause.until)}` : ""}, so it is taken as a new level, and no rows are suspect.`,
    };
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
    if (from === until)
      return isNamed ? "" : ` ${periodNoun(grid) === "day" ? "on" : grid.spelling ? "in" : "at"} ${first}`;
    if (incidents.some((each) => each.from !== from)) return ` at times up to ${last}`;
    if (until === grid.bins.length - 1) return ` from ${isNamed ? "then" : first} on`;
    return isNamed ? ` until ${last}` : ` from ${first} to ${last}`;
  }

  /** A period's weekday, and its hour, in a table that is long enough for those to have been allowed for. */
  private season(period: number): string {
    const { grid, seasons } = this.layout;
    const [step, time] = [grid.isDated ? stepOf(grid.binning) : NaN, grid.clock[period]];
    const hour = step < 1 && seasons.length > 0 ? " at that time of day" : "";
    return step <= 1 && seasons.some(({ effects }) => effects === 7)
      ? `${hour} on a ${WEEKDAYS[weekdayOf(time)]}`
      : hour;
  }
}
