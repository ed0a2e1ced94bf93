import type { TableRows } from "../metrics/table-rows.js";
import { count } from "../numerals.js";
import type { Finding } from "../results.js";
import { loadsOf, periodLabel, periodNoun, timeLabel, type Grid } from "../time/grid.js";
import type { Cause } from "./causes.js";
import type { Layout } from "./layout.js";
import type { Located } from "./locate.js";
import { MOST_EXAMPLES, suspectRow, type Explained } from "./suspects.js";
import { Teller, type Told } from "./wording.js";

/** All that is wrong with one series, one segment or one period. */
export interface SeriesFinding extends Explained {
  /** A segment's finding is a set of clusters, and a series' is one. */
  of: "series" | "segment" | "period";
  /** The positions of its first and last period. */
  from: number;
  until: number;
  /** The number of rows that its series have in those periods. */
  size: number;
  /** In the series' own fits, summed over them. Absent, blank, stuck and repeated rows have none. */
  cook: number | null;
  leverage: number;
}

const MOST_SERIES_LISTED = 100;
const MOST_RETOLD = 2;

/** A period as the subject of a sentence. A date speaks for itself, and a number needs its column. */
export function periodSubject(grid: Grid, period: number, timeName: string): string {
  const [label, noun] = [periodLabel(grid, period), periodNoun(grid)];
  if (loadsOf(grid)) return `The load ${label}`;
  if (!grid.isDated) return `${timeName} ${label}`;
  return grid.isGathered && noun !== "day" && noun !== "period" ? `The ${noun} from ${label}` : label;
}

/** The last period that a cause still spoils. A new level spoils none after its first. */
const lastOf = ({ incidents: [{ holdsRows, kind }], from, until }: Cause): number =>
  holdsRows || kind !== "level" ? until : from;

/** What else is wrong, in short. Columns that are wrong in just the same way are only named. */
function retold(main: Told, others: Told[]): string[] {
  const isSame = ({ column, clause }: Told): boolean =>
    column !== null && main.column !== null && clause.slice(column.length) === main.clause.slice(main.column.length);
  const [same, rest] = [
    others.filter(isSame).map(({ column }) => column ?? ""),
    others.filter((each) => !isSame(each)),
  ];
  return [
    same.length > 0 ? `The same goes for ${new Intl.ListFormat("en-GB").format(same)}.` : "",
    ...rest.slice(0, MOST_RETOLD).map(({ clause }) => `Also, ${clause}.`),
    rest.length > MOST_RETOLD ? `It has ${count(rest.length - MOST_RETOLD, "more fault")}.` : "",
  ];
}

/** One finding for each name, the latest first. Its latest cause comes first, since that is the one that a user can still act on. */
export function findingsOf(
  causes: Cause[],
  located: Located[],
  table: TableRows,
  layout: Layout,
  keyOf: (series: number) => string,
): SeriesFinding[] {
  const { grid } = layout;
  const teller = new Teller(layout, (series) => keyOf(series) || "the blank key");
  const named = new Map<string, { id: string; of: SeriesFinding["of"]; parts: { cause: Cause; rows: Located }[] }>();
  causes.forEach((cause, i) => {
    const { series, segment, toldWith: from = cause.from } = cause;
    const of = series !== undefined ? "series" : segment ? "segment" : "period";
    const id = series !== undefined ? keyOf(series) : (segment?.id ?? periodLabel(grid, from));
    const name = `${of === "period"} ${id}`;
    (named.get(name) ?? named.set(name, { id, of, parts: [] }).get(name))?.parts.push({ cause, rows: located[i] });
  });

  const latestOf = ({ parts }: { parts: { cause: Cause }[] }): number =>
    parts.reduce((last, { cause }) => Math.max(last, lastOf(cause)), 0);
  return [...named.values()]
    .sort((a, b) => latestOf(b) - latestOf(a) || (a.id < b.id ? -1 : 1))
    .map(({ id, of, parts }): SeriesFinding => {
      parts.sort(
        (a, b) =>
          lastOf(b.cause) - lastOf(a.cause) ||
          b.rows.rows.length - a.rows.rows.length ||
          b.cause.incidents[0].score - a.cause.incidents[0].score,
      );
      // Recurring episodes are named by their largest, which then speaks for them.
      const speaker = parts.findIndex(({ cause }) => cause.toldWith === cause.from);
      if (speaker > 0) parts.unshift(...parts.splice(speaker, 1));
      const [main, ...others] = parts.map(({ cause, rows }) => teller.tell(cause, rows));
      const { column, score, limit } = parts[0].cause.incidents.reduce((a, b) =>
        b.score > a.score || (b.score === a.score && b.limit > a.limit) ? b : a,
      );
      const from = parts.reduce((first, { cause }) => Math.min(first, cause.from), Infinity);
      const until = parts.reduce((last, { cause }) => Math.max(last, cause.until), 0);
      const subject =
        of === "period"
          ? periodSubject(grid, parts[0].cause.from, table.timeName)
          : of === "segment" || /^\p{L}/u.test(id)
            ? id
            : id
              ? `${table.keyNames.join("/")} ${id}`
              : `The blank ${table.keyNames[0]}`;
      const sentences = [
        `${subject}: ${main.clause}.`,
        main.example,
        ...(speaker < 0
          ? retold(main, others)
          : [
              `There are ${count(others.length, "smaller episode")} too, between ${periodLabel(grid, from)} and ${periodLabel(grid, until)}.`,
            ]),
      ];
      const rows = Float64Array.from(new Set(parts.flatMap((part) => part.rows.rows))).sort();
      const members = new Set(
        parts.flatMap(({ cause }) => cause.incidents.map(({ series }) => series)).filter((series) => series >= 0),
      );
      const examples = [
        ...new Map(
          (speaker < 0 ? parts : parts.slice(0, 1))
            .flatMap((part) => (part.cause.incidents[0].column === column ? part.rows.examples : []))
            .map((example) => [example.row, example]),
        ).values(),
      ];
      const timeOf = (period: number): string | undefined =>
        loadsOf(grid) ? undefined : timeLabel(grid, grid.starts[period]);
      const finding: Finding = {
        message: sentences.filter(Boolean).join(" "),
        column: layout.columns[column]?.name ?? null,
        rows: rows.length,
        ...main.size,
        since: timeOf(from),
        until: timeOf(until),
        evidence: { test: main.test, score, peers: limit },
        ...(of !== "series" &&
          members.size > 0 && { series: [...members].map(keyOf).sort().slice(0, MOST_SERIES_LISTED) }),
        examples: examples
          .slice(0, MOST_EXAMPLES)
          .map((example) =>
            suspectRow(of === "series" ? { ...example, cluster: undefined } : example, table.origins, (time) =>
              timeLabel(grid, time),
            ),
          ),
      };
      const measured = parts.flatMap(({ cause }) => cause.incidents).filter(({ cook }) => cook !== undefined);
      const sum = (name: "cook" | "leverage"): number => measured.reduce((total, each) => total + (each[name] ?? 0), 0);
      const size = Math.max(rows.length, ...parts.map((part) => part.rows.outOf));
      return {
        id,
        of,
        pattern: main.pattern,
        rows,
        finding,
        from,
        until,
        size,
        cook: measured.length > 0 ? sum("cook") : null,
        leverage: sum("leverage"),
      };
    });
}
