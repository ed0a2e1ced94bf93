import { rowsOf } from "../execution/piece.js";
import type { Runtime } from "../execution/runtime.js";
import { keyOf, seriesCount, type SortedCells } from "../metrics/cells.js";
import { takeCensus } from "../metrics/census.js";
import { foldCells } from "../metrics/fold.js";
import { keyValues, type TableRows } from "../metrics/table-rows.js";
import { countUpTo } from "../numerics/buffers.js";
import { medianOf } from "../numerics/order.js";
import type { NotJudged } from "../results.js";
import { LEAST_ROWS } from "../series/thresholds.js";
import { binner, stepOf, type Binning } from "../time/binning.js";
import { chooseBinning } from "../time/choose-binning.js";
import { gridOf, loadsOf, positionOf, type Grid } from "../time/grid.js";
import { bandsOf, type Band } from "./bands.js";
import { causesOf } from "./causes.js";
import { findingsOf, type SeriesFinding } from "./findings.js";
import { addUnjudged, nothingUnjudged, ROW_COUNT, type Incident } from "./incident.js";
import { judgeCells } from "./judge-cells.js";
import { layOut } from "./layout.js";
import { locateCauses } from "./locate.js";
import { strayFinding } from "./strays.js";
import { segmentsOf } from "./segments.js";
import { checkWishes, wishesFor, type SeriesSettings } from "./settings.js";

export interface TableSettings extends SeriesSettings {
  wantsBands?: boolean;
  /** Set if a series has one row for each time, copies apart. */
  isUnique?: boolean;
  /** Overrules the periods that the times would give, knowing what they would be. */
  rebin?: (binning: Binning | undefined) => Binning | undefined;
  /** Set if a day's rows may come in several loads, so that the newest day may not be whole. */
  splitsDays?: boolean;
  /** The latest time that an earlier night has judged. The rows that it found wrong have been taken out since. */
  judgedUntil?: number;
}

export interface TableVerdict {
  /** Undefined if the times make no periods, so that nothing was judged. */
  grid?: Grid;
  findings: SeriesFinding[];
  notJudged: NotJudged;
  /** The keys of the series. */
  series: string[];
  /** The names of the measures. */
  columns: string[];
  /** Whether a series has one row a period, so that each of its rows was judged. */
  hasSingleRows: boolean;
  bands(): Iterable<Band[]>;
}

export const noVerdict = (): TableVerdict => ({
  findings: [],
  notJudged: nothingUnjudged(),
  series: [],
  columns: [],
  hasSingleRows: false,
  bands: () => [],
});

/** Whether the next time, if it came as soon after the last as that did, would lie in the next period. */
function endsPeriod(times: Float64Array, binning: Binning): boolean {
  const [binOf, [before, last]] = [binner(binning), times.subarray(-2)];
  return binOf(2 * last - before) > binOf(last);
}

/** Rows that an earlier night has taken out are not absent. */
function withoutOldAbsences(incidents: Incident[], { starts }: Grid, judgedUntil = -Infinity): Incident[] {
  const firstNew = countUpTo(starts, judgedUntil);
  return incidents.flatMap((each) => {
    const isAbsence = each.kind === "absent" || (each.column === ROW_COUNT && each.actual[0] === 0);
    return !isAbsence ? [each] : each.until < firstNew ? [] : [{ ...each, from: Math.max(each.from, firstNew) }];
  });
}

function rowsOnGrid({ bins, rows }: SortedCells, grid?: Grid): number {
  return rows.reduce((sum, count, cell) => sum + (!grid || positionOf(grid, bins[cell]) >= 0 ? count : 0), 0);
}

/** Folds a table's rows into cells, judges every series against its own past, and finds the rows at fault. */
export async function judgeTable(table: TableRows, settings: TableSettings, runtime: Runtime): Promise<TableVerdict> {
  const { rebin = (binning): Binning | undefined => binning, wantsBands = false } = settings;
  const measures = table.columns.filter(({ role }) => role === "measure").map(({ name }) => name);
  checkWishes(settings, measures);
  const { poolings, ...census } = await takeCensus(table, runtime);
  const binning = rebin(chooseBinning(census, settings));
  const cells = binning && (await foldCells(table, { binning, poolings }, runtime));
  if (!cells || cells.whole.bins.length < 2) return noVerdict();

  const { keyed, whole } = cells;
  const everyPeriod = {
    ...gridOf(binning, whole, census, settings.timezone),
    spelling: settings.period ? undefined : table.spelling,
  };
  const columns = table.columns.map((column, i) => ({ ...column, ...poolings[i] }));
  const isLastWhole =
    binning.kind === "listed" || (stepOf(binning) === 1 && !settings.splitsDays) || endsPeriod(census.times, binning);
  const layout = layOut(everyPeriod, whole, columns, { ...settings, isLastWhole });
  const series = Array.from({ length: seriesCount(keyed) }, (_, each) => keyOf(keyed, each));
  const segments = segmentsOf(
    table.keyNames,
    series.map((key) => keyValues(key, table.keyNames.length)),
  );

  const verdict = await judgeCells(cells, layout, segments, { ...settings, wantsBands }, runtime);
  const causes = causesOf(
    withoutOldAbsences(verdict.incidents, layout.grid, loadsOf(layout.grid) ? undefined : settings.judgedUntil),
    segments,
    { series: series.length, periods: layout.grid.bins.length },
    (column) => wishesFor(settings, columns[column]?.name).minChange !== undefined,
  );
  const located = await locateCauses(causes, table, keyed, layout, runtime);
  const findings = findingsOf(causes, located, table, layout, (each) => series[each]);
  const { notJudged, hasSingleRows } = verdict;
  const [timeless, strays] = [
    rowsOf(table.pieces) - rowsOnGrid(whole),
    rowsOnGrid(whole) - rowsOnGrid(whole, layout.grid),
  ];
  // A plain number may be a covariate too, whose wild values are for the clusters' peers to find.
  const isCalendar = everyPeriod.isDated && !loadsOf(everyPeriod);
  if (isCalendar && strays > 0) findings.push(await strayFinding(table, layout.grid, false, runtime));
  else addUnjudged(notJudged, "rows", "time far from all others", strays);
  if (isCalendar && timeless >= Math.max(LEAST_ROWS, medianOf(whole.rows) / 2))
    findings.push(await strayFinding(table, layout.grid, true, runtime));
  else addUnjudged(notJudged, "rows", "no time", timeless);
  return {
    grid: layout.grid,
    findings,
    ...{ notJudged, series, hasSingleRows },
    columns: measures,
    bands: () => bandsOf(verdict, series, layout, runtime),
  };
}
