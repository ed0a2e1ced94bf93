import { numberColumn } from "../data/frame.js";
import type { Task } from "../execution/executor.js";
import { storeFrames, type Piece } from "../execution/piece.js";
import { seriesCount, type SortedCells } from "../metrics/cells.js";
import type { NotJudged } from "../results.js";
import { Filters } from "../series/variances.js";
import { addUnjudged, nothingUnjudged, ROW_COUNT, type Incident } from "./incident.js";
import type { Layout } from "./layout.js";
import { judgeLevels, type LevelVerdict, type Metric } from "./levels.js";
import { judgePresence, type Lapse } from "./presence.js";
import { SeriesCells } from "./series-cells.js";
import type { SharedBreak } from "./shared-breaks.js";
import { judgeShare } from "./shares.js";

/** What is asked of each series. */
export interface Questions {
  metrics: Metric[];
  lapses: Lapse[];
  /** The columns whose share of blanks is judged, and ROW_COUNT for the share of copies. */
  shares: number[];
  bound: number;
  chance: number;
  wantsBands: boolean;
}

/** Some series, the first of which has this number in the table. */
export interface Shard extends Questions {
  cells: SortedCells;
  firstSeries: number;
  layout: Layout;
}

export interface ShardVerdict {
  incidents: Incident[];
  notJudged: NotJudged;
  /** Columns of series, period, column, actual, expected, lower, upper, and 1 if the period is flagged. */
  bands: Piece[];
}

export const sharedBreaksOf = (metrics: Metric[]): SharedBreak[] =>
  metrics.flatMap(({ common }) => common?.breaks ?? []);

function addBands(
  into: number[][],
  series: number,
  first: number,
  column: number,
  verdict: LevelVerdict,
  incidents: Incident[],
): void {
  // A series that has stopped goes on having periods, in which it is flagged.
  const isFlagged = new Uint8Array(
    incidents.reduce((most, { until }) => Math.max(most, until + 1 - first), verdict.actual.length),
  );
  for (const { from, until, holdsRows, kind, column: own } of incidents)
    if (own === column || own === ROW_COUNT)
      isFlagged.fill(1, from - first, (holdsRows || kind !== "level" ? until : from) + 1 - first);
  isFlagged.forEach((_, t) => {
    const actual = verdict.actual[t] ?? NaN;
    const band = (t < verdict.actual.length && verdict.band(t)) || [NaN, NaN, NaN];
    [series, first + t, column, actual, ...band, isFlagged[t]].forEach((value, i) => into[i].push(value));
  });
}

/** Judges each series of a shard against itself. */
export const seriesTask: Task<Shard, ShardVerdict> = {
  name: "table-series",
  async run({ cells, firstSeries, layout, metrics, lapses, shares, bound, chance, wantsBands }, task) {
    const context = { layout, filters: new Filters(layout.seasons), chance, notJudged: nothingUnjudged() };
    const shared = [...sharedBreaksOf(metrics).entries()];
    const incidents: Incident[] = [];
    const bands = Array.from({ length: 8 }, (): number[] => []);
    for (let i = 0; i < seriesCount(cells); i++) {
      await task.pause();
      const series = firstSeries + i;
      const [own, toEnd] = [false, true].map((goesOn) => new SeriesCells(cells, i, layout, goesOn));
      if (own.length === 0) continue;
      const found = [
        ...judgePresence(toEnd, lapses, layout, chance),
        ...shares.flatMap((column) => judgeShare(own, column, bound, context)),
      ];
      const lapsed = [...found];
      if (lapses.some(({ kind, peersShare }) => kind === "absent" && peersShare > 0) && own.cellAt.includes(-1))
        addUnjudged(context.notJudged, "series", "a gap is usual in the table", 1);
      for (const metric of metrics) {
        const { column } = metric;
        const breaks = shared.filter(([, each]) => each.column === column && (each.series?.includes(series) ?? true));
        const verdict = judgeLevels(column === ROW_COUNT ? toEnd : own, metric, breaks, context);
        found.push(...verdict.incidents);
        if (column !== ROW_COUNT && layout.columns[column].role !== "measure") continue;
        if (wantsBands) addBands(bands, series, own.first, column, verdict, [...lapsed, ...verdict.incidents]);
        if (column === ROW_COUNT) continue;
        const blanks = own.map((cell) => cells.rows[cell] - cells.columns[column].count[cell]);
        for (const { kind, from, until, ...rest } of lapsed)
          if (kind === "blank" && rest.column === column) blanks.fill(0, from - own.first, until + 1 - own.first);
        addUnjudged(
          context.notJudged,
          "rows",
          "no value",
          blanks.reduce((sum, count) => sum + (count || 0), 0),
        );
      }
      for (const incident of found) incidents.push({ ...incident, series });
    }
    const frame = { rows: bands[0].length, columns: bands.map((values) => numberColumn(Float64Array.from(values))) };
    return { incidents, notJudged: context.notJudged, bands: frame.rows > 0 ? storeFrames(task.store, [frame]) : [] };
  },
};
