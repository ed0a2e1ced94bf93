import { hashBytes } from "../data/dictionary.js";
import { seriesCount, type SortedCells } from "../metrics/cells.js";
import { medianOf } from "../numerics/order.js";
import { judgeSeries } from "../series/judge.js";
import { borrowedSpread, onCommonScale } from "../series/members.js";
import { characterOf } from "../series/scale.js";
import type { Break, Series, Standard } from "../series/series.js";
import { sharedSeries, type Member } from "../series/shared.js";
import { roughSpread } from "../series/tame.js";
import { FEWEST_PEERS, SHARED_SPREAD } from "../series/thresholds.js";
import type { Filters } from "../series/variances.js";
import { ROW_COUNT } from "./incident.js";
import type { Layout } from "./layout.js";
import { readingsOf } from "./readings.js";
import type { Segment } from "./segments.js";
import { SeriesCells } from "./series-cells.js";

/** A break in what the series of the table, or of one segment, share. */
export interface SharedBreak extends Break {
  column: number;
  /** The series of its segment, ascending; undefined for all. */
  series?: Int32Array;
  /** By period from `from`: the change of the logarithm, or in spreads. */
  changes: Float64Array;
}

/** What the series have in common in one column. */
export interface Common extends Pick<Series, "borrowed"> {
  isLog: boolean;
  /** By period, without its breaks. Undefined if there are too few series. */
  shared?: Float64Array;
  breaks: SharedBreak[];
}

/** What a table's shared series is judged with. */
export interface Judging {
  layout: Layout;
  filters: Filters;
  chance: number;
  /** The table as a whole, for its conditions. */
  whole: SeriesCells;
}

/** A median of more series is hardly better. */
const MOST_MEMBERS = 200;

/** The same series whatever the order of the rows. */
function sampleOf({ keys: { bytes, offsets } }: SortedCells, series: ArrayLike<number>): number[] {
  const lots = Array.from(series, (each) => [hashBytes(bytes, offsets[each], offsets[each + 1]), each]);
  return lots
    .sort((a, b) => a[0] - b[0])
    .slice(0, MOST_MEMBERS)
    .map(([, each]) => each);
}

/** Takes the shared breaks that apply to a series out of some values. `own` are its stored ones. */
export function corrected(
  values: Float64Array,
  first: number,
  breaks: SharedBreak[],
  isLog: boolean,
  own = values,
): Float64Array {
  if (breaks.length === 0) return values;
  const [result, unit] = [values.slice(), isLog ? NaN : roughSpread(own)];
  for (const { from, changes } of breaks)
    changes.forEach((change, i) => {
      const t = from + i - first;
      if (t in result && change) result[t] = isLog ? result[t] / Math.exp(change) : result[t] - change * unit;
    });
  return result;
}

/** Judges a shared series as any other. Returns its breaks, and it without them and with its gaps filled. */
function judgeShared(
  own: Float64Array,
  parent: Series["shared"],
  { isLog, spread }: { isLog: boolean; spread: number },
  standard: Standard,
  judging: Judging,
): { clean: Float64Array; breaks: Omit<SharedBreak, "column">[] } {
  const centre = medianOf(own);
  const [toStored, fromStored] = isLog ? [Math.exp, Math.log] : [Number, Number];
  const series: Series = {
    first: 0,
    values: own.map((value) => toStored(value - centre)),
    // A median of many series is known very well, but a change that none of them would notice is no fault.
    errors: own.map((value) => SHARED_SPREAD * spread * (isLog ? Math.exp(value - centre) : 1)),
    isSigned: !isLog,
    shared: parent,
    ...judging.whole.explanations(),
    ...(!isLog && { borrowed: { relative: NaN, absolute: 0.3 } }),
  };
  // What the user finds too small, or of no interest, must still be taken out before the series are judged.
  const { breaks: found, expected } = judgeSeries(series, { bound: standard.bound }, judging.filters);
  const breaks = found.map((each) => {
    const { from, until, level } = each;
    const changes = own
      .slice(from, until + 1)
      .map((value, i) =>
        level === undefined
          ? value - centre - fromStored(expected[from + i])
          : fromStored(level) - fromStored(expected[from]),
      );
    return { ...each, changes: changes.map((change) => (Number.isFinite(change) ? change : 0)) };
  });
  const clean = own.map((value, t) => (Number.isNaN(value) ? fromStored(expected[t]) : value - centre));
  for (const { from, changes } of breaks) changes.forEach((change, i) => (clean[from + i] -= change));
  return { clean: clean.map((value) => (Number.isFinite(value) ? value : 0)), breaks };
}

/** Finds what the series share in one column, and judges it: for the whole table, and then for each segment. */
export function commonOf(
  cells: SortedCells,
  column: number,
  segments: Segment[],
  standard: Standard,
  judging: Judging,
): Common {
  const { layout, chance } = judging;
  const periods = layout.grid.bins.length;
  const read = (series: number): Member => {
    const own = new SeriesCells(cells, series, layout, column === ROW_COUNT);
    return { first: own.first, values: readingsOf(own, column, layout, chance).values };
  };
  const sample = sampleOf(cells, [...Array(seriesCount(cells)).keys()]);
  const sampled = sample.map(read);
  const isLog = sampled.filter(({ values }) => characterOf(values).sign === 0).length < sampled.length / 2;
  const breaks: SharedBreak[] = [];
  const membersOf = (series: number[], readings = series.map(read)): Member[] =>
    onCommonScale(
      readings.map(({ first, values }, i) => {
        const own = breaks.filter((each) => each.series?.includes(series[i]) ?? true);
        return { first, values: corrected(values, first, own, isLog) };
      }),
      isLog,
      judging.filters,
    );
  const judge = (members: Member[], parent?: Float64Array, series?: Int32Array): Float64Array | undefined => {
    const own = sharedSeries(members, periods);
    if (own.filter(Number.isFinite).length < 2) return undefined;
    const spread = borrowedSpread(members, own, standard.bound);
    const judged = judgeShared(own, parent && { values: parent, isLog: true }, { isLog, spread }, standard, judging);
    breaks.push(...judged.breaks.map((each) => ({ ...each, column, series })));
    return judged.clean;
  };

  const members = membersOf(sample, sampled);
  const shared = judge(members);
  if (members.length < FEWEST_PEERS) return { isLog, breaks };
  const spread = borrowedSpread(membersOf(sample, sampled), shared, standard.bound);
  for (const { series } of segments) judge(membersOf(sampleOf(cells, series)), shared, series);
  const absolute = medianOf(sampled.map(({ values }) => roughSpread(values))) * (isLog ? 1 : spread);
  return { isLog, shared, breaks, borrowed: { relative: isLog ? spread : NaN, absolute } };
}
