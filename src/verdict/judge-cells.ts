import { groupedBy } from "../data/grouped.js";
import type { Piece } from "../execution/piece.js";
import { tracked, type Runtime } from "../execution/runtime.js";
import { cellsWithin, seriesCount, type SortedCells } from "../metrics/cells.js";
import type { TableCells } from "../metrics/fold.js";
import { medianOf } from "../numerics/order.js";
import { normalQuantile } from "../numerics/special.js";
import type { NotJudged } from "../results.js";
import { runsOf, unusualRuns } from "../series/runs.js";
import { COVARIATE_CHANGE } from "../series/thresholds.js";
import { Filters } from "../series/variances.js";
import { ALL_ROWS, mergeUnjudged, nothingUnjudged, ROW_COUNT, UNKEYED_ROWS, type Incident } from "./incident.js";
import type { Layout } from "./layout.js";
import type { Metric } from "./levels.js";
import { lapsesOf, runIncident } from "./presence.js";
import { judgedSegments, type Segment } from "./segments.js";
import { SeriesCells } from "./series-cells.js";
import { seriesTask, sharedBreaksOf, type Questions, type ShardVerdict } from "./series-task.js";
import { wishesFor, type SeriesSettings } from "./settings.js";
import { commonOf, type SharedBreak } from "./shared-breaks.js";

export interface CellVerdict {
  incidents: Incident[];
  notJudged: NotJudged;
  bands: { keyed: Piece[]; whole: Piece[] };
  /** Whether a series has one row a period, so that its rows are what was judged. */
  hasSingleRows: boolean;
}

/** A shard of about this many values is worth sending to another thread. */
const SHARD_VALUES = 100_000;
/** Judging a value costs about as much as fitting this many rows, which decides whether threads are worth starting. */
const COST = 30;

function sumOf(values: Int32Array): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i];
  return sum;
}

function areMostlySingle({ rows }: SortedCells): boolean {
  let singles = 0;
  for (let cell = 0; cell < rows.length; cell++) if (rows[cell] === 1) singles++;
  return 2 * singles >= rows.length;
}

async function judgeEach(
  cells: SortedCells,
  layout: Layout,
  questions: Questions,
  runtime: Runtime,
): Promise<ShardVerdict> {
  const size = SHARD_VALUES / Math.max(1, questions.metrics.length);
  const bounds = [0];
  for (let series = 1; series <= seriesCount(cells); series++)
    if (series === seriesCount(cells) || cells.starts[series] - cells.starts[bounds[bounds.length - 1]] >= size)
      bounds.push(series);
  const shards = {
    length: bounds.length - 1,
    *[Symbol.iterator]() {
      for (let i = 1; i < bounds.length; i++)
        yield { ...questions, layout, firstSeries: bounds[i - 1], cells: cellsWithin(cells, bounds[i - 1], bounds[i]) };
    },
  };
  const work = shards.length > 1 ? COST * cells.rows.length * questions.metrics.length : 0;
  const all: ShardVerdict = { incidents: [], notJudged: nothingUnjudged(), bands: [] };
  for await (const each of tracked(runtime, "scoring", shards.length, runtime.executor(work).map(seriesTask, shards))) {
    for (const incident of each.incidents) all.incidents.push(incident);
    all.bands.push(...each.bands);
    mergeUnjudged(all.notJudged, each.notJudged);
  }
  return all;
}

/** The periods in which the table has no rows at all. */
function absentPeriods(whole: SeriesCells, { isAbsent, grid }: Layout, chance: number): Incident[] {
  const rows = whole.map((cell) => whole.cells.rows[cell]);
  const unusual = unusualRuns(isAbsent, { peersShare: 0, chance });
  // Waves that are numbered by their years leave gaps by design.
  return (grid.isDated ? runsOf(isAbsent) : unusual).map((run) => ({
    ...runIncident("absent", ROW_COUNT, 0, run),
    series: ALL_ROWS,
    expected: Float64Array.of(medianOf(rows.subarray(Math.max(0, run.from - 7), run.until + 8))),
    ...(!unusual.some(({ from }) => from === run.from) && { isUsual: true }),
  }));
}

/** What all the series share holds for the short clusters among them too. Any one series' incident stands for theirs. */
function forUnkeyedRows(incidents: Incident[], shared: SharedBreak[]): Incident[] {
  const ofTable = incidents.filter((each) => each.shared !== undefined && !shared[each.shared].series);
  return groupedBy(ofTable, (each) => String(each.shared)).map(([first]) => ({ ...first, series: UNKEYED_ROWS }));
}

/**
 * Judges a table's cells. Each series answers for its own measures and rows. The table as a whole answers for the
 * periods that have no rows, for covariates, and for everything if most of its rows belong to no series.
 */
export async function judgeCells(
  { keyed, whole }: TableCells,
  layout: Layout,
  segments: Segment[],
  settings: SeriesSettings & { wantsBands: boolean; isUnique?: boolean },
  runtime: Runtime,
): Promise<CellVerdict> {
  const { alpha = 0.05, wantsBands } = settings;
  const withRole = (...roles: string[]): number[] =>
    [...layout.columns.keys()].filter((column) => roles.includes(layout.columns[column].role));
  const measures = withRole("measure");
  const chance = alpha / Math.max(1, keyed.rows.length, whole.rows.length) / Math.max(1, measures.length);
  const bound = -normalQuantile(chance / 2);
  const metricOf = (column: number): Metric => {
    if (column === ROW_COUNT) return { column, standard: { bound } };
    const { name, role } = layout.columns[column];
    return {
      column,
      standard: { bound, ...(role === "measure" ? wishesFor(settings, name) : { minChange: COVARIATE_CHANGE }) },
    };
  };
  // Where the key is known to tell rows apart, a table that was loaded twice is still one of single rows.
  const own = seriesCount(keyed) > 0 ? keyed : whole;
  const hasSingleRows = (cells: SortedCells): boolean =>
    (settings.isUnique === true && cells === own && layout.grid.hasOneTimeEach) || areMostlySingle(cells);
  const questionsFor = (cells: SortedCells, columns: number[]): Questions => {
    const common = { bound, chance, wantsBands };
    return hasSingleRows(cells)
      ? { ...common, metrics: columns.map(metricOf), lapses: lapsesOf(cells, layout, measures), shares: [] }
      : { ...common, metrics: [ROW_COUNT, ...columns].map(metricOf), lapses: [], shares: [ROW_COUNT, ...measures] };
  };

  const all = new SeriesCells(whole, 0, layout);
  const judging = { layout, chance, whole: all, filters: new Filters(layout.seasons) };
  const ofSeries = questionsFor(keyed, measures);
  for (const metric of seriesCount(keyed) > 0 ? ofSeries.metrics : []) {
    await runtime.pause();
    metric.common = commonOf(keyed, metric.column, judgedSegments(segments), metric.standard, judging);
  }
  const isMostlyKeyed = 2 * sumOf(keyed.rows) > sumOf(whole.rows);
  const others = withRole("covariate", "condition", "label");
  const ofWhole = isMostlyKeyed ? { ...ofSeries, metrics: [], lapses: [], shares: [] } : questionsFor(whole, measures);
  if (!hasSingleRows(whole)) {
    ofWhole.metrics.push(...withRole("covariate").map(metricOf));
    ofWhole.shares.push(...others);
  }
  const [bySeries, byTable] = [
    await judgeEach(keyed, layout, ofSeries, runtime),
    await judgeEach(whole, layout, ofWhole, runtime),
  ];

  const shared = sharedBreaksOf(ofSeries.metrics);
  const matters = ({ shared: position }: Incident): boolean =>
    position === undefined || isWanted(shared[position], ofSeries.metrics);
  const unkeyed =
    isMostlyKeyed && sumOf(keyed.rows) < sumOf(whole.rows) ? forUnkeyedRows(bySeries.incidents, shared) : [];
  return {
    incidents: [
      ...absentPeriods(all, layout, chance),
      ...[...bySeries.incidents, ...unkeyed].filter(matters),
      ...byTable.incidents.map((each) => ({ ...each, series: ALL_ROWS })),
    ],
    notJudged: mergeUnjudged(bySeries.notJudged, byTable.notJudged),
    bands: { keyed: bySeries.bands, whole: byTable.bands },
    hasSingleRows: hasSingleRows(isMostlyKeyed ? keyed : whole),
  };
}

/** Whether a shared break is of a size, and in a direction, that the user cares about. */
function isWanted({ column, side, changes }: SharedBreak, metrics: Metric[]): boolean {
  const { standard, common } = metrics.find((metric) => metric.column === column)!;
  const isSmall =
    common?.isLog && medianOf(changes.map((change) => Math.abs(Math.expm1(change)))) < (standard.minChange ?? 0);
  return !isSmall && standard.direction !== (side > 0 ? "down" : "up");
}
