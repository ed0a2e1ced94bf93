import { Dictionary } from "../data/dictionary.js";
import { entryText, type TextColumn } from "../data/frame.js";
import { orderByCode } from "../data/reshape.js";
import { asinh } from "../numerics/special.js";
import type { Pooling } from "./census.js";

/** One column's state in each cell. */
export interface ColumnCells {
  /** The rows that have a number, and the sum of those. */
  count: Int32Array;
  sum: Float64Array;
  /** The sums of the numbers on the pooling scale, and of their squares. Absent while no cell has two. */
  pooled?: { sum: Float64Array; squares: Float64Array };
}

/** A cell for each series and period that has rows. A row is a cell too, so any split of the rows merges to the same. */
export interface Cells {
  /** Each cell's series. A cell with no key is left out when cells are merged. */
  keys: TextColumn;
  /** The number of each cell's period. */
  bins: Float64Array;
  rows: Int32Array;
  copies: Int32Array;
  columns: ColumnCells[];
}

/** Merged cells, in order of series and then of period. Series s has the key entry s, and the cells from `starts[s]`. */
export interface SortedCells extends Cells {
  starts: Int32Array;
}

export const keyOf = ({ keys }: SortedCells, series: number): string => entryText(keys, series);
export const seriesCount = ({ starts }: SortedCells): number => starts.length - 1;

/** Each value's position among the distinct ones, ascending. */
function ranked(values: Float64Array): { ranks: Int32Array; count: number } {
  const rankOf = new Map<number, number>();
  for (let i = 0; i < values.length; i++) if (values[i] !== values[i - 1]) rankOf.set(values[i], 0);
  Float64Array.from(rankOf.keys())
    .sort()
    .forEach((value, rank) => rankOf.set(value, rank));
  const ranks = new Int32Array(values.length);
  for (let i = 0; i < values.length; i++)
    ranks[i] = i > 0 && values[i] === values[i - 1] ? ranks[i - 1] : rankOf.get(values[i])!;
  return { ranks, count: rankOf.size };
}

/** Says which merged cell each of the parts' cells goes into, or -1; and lays out the merged ones. */
function layOut(parts: Cells[]): Pick<SortedCells, "keys" | "bins" | "starts"> & { targets: Int32Array } {
  const total = parts.reduce((sum, { bins }) => sum + bins.length, 0);
  const [dictionary, allSeries, allBins] = [new Dictionary(), new Int32Array(total), new Float64Array(total)];
  parts.reduce(
    (at, { keys, bins }) => (allSeries.set(dictionary.encode(keys), at), allBins.set(bins, at), at + bins.length),
    0,
  );
  const { ranks, count } = ranked(allBins);
  const byPeriod = orderByCode(ranks, count).order;
  const isKept = (cell: number): boolean => allSeries[cell] >= 0 && allBins[cell] === allBins[cell];
  const { order } = orderByCode(
    byPeriod.map((cell) => (isKept(cell) ? allSeries[cell] : dictionary.size)),
    dictionary.size + 1,
  );
  const targets = ranks.fill(-1);
  let cells = 0;
  for (let i = 0, last = -1; i < total && isKept(byPeriod[order[i]]); i++) {
    const cell = byPeriod[order[i]];
    if (last < 0 || allSeries[cell] !== allSeries[last] || allBins[cell] !== allBins[last]) cells++;
    targets[(last = cell)] = cells - 1;
  }
  const [codes, bins, starts] = [new Int32Array(cells), new Float64Array(cells), new Int32Array(dictionary.size + 1)];
  for (let cell = 0; cell < total; cell++) {
    if (targets[cell] < 0) continue;
    codes[targets[cell]] = allSeries[cell];
    bins[targets[cell]] = allBins[cell];
  }
  for (const series of codes) starts[series + 1]++;
  for (let series = 0; series < dictionary.size; series++) starts[series + 1] += starts[series];
  const offsets = dictionary.offsets.slice(0, dictionary.size + 1);
  return {
    keys: { kind: "text", codes, offsets, bytes: dictionary.bytes.slice(0, offsets[dictionary.size]) },
    bins,
    starts,
    targets,
  };
}

function pooledOf({ count, sum, pooled }: ColumnCells, { floor }: Pooling): NonNullable<ColumnCells["pooled"]> {
  if (pooled) return pooled;
  const scaled = sum.map((value, cell) => (count[cell] > 0 ? asinh(value / floor) : 0));
  return { sum: scaled, squares: scaled.map((value) => value * value) };
}

export function mergeCells(parts: Cells[], poolings: Pooling[]): SortedCells {
  const { targets, ...layout } = layOut(parts);
  const size = layout.bins.length;
  function summed<Values extends Int32Array | Float64Array>(into: Values, of: (part: Cells) => Values): Values {
    let at = 0;
    for (const part of parts)
      for (let values = of(part), cell = 0; cell < values.length; cell++, at++)
        if (targets[at] >= 0) into[targets[at]] += values[cell];
    return into;
  }
  const columns = poolings.map((pooling, column): ColumnCells => {
    const count = summed(new Int32Array(size), (part) => part.columns[column].count);
    const sum = summed(new Float64Array(size), (part) => part.columns[column].sum);
    if (count.every((rows) => rows <= 1)) return { count, sum };
    const pooled = new Map(parts.map((part) => [part, pooledOf(part.columns[column], pooling)]));
    const total = (name: "sum" | "squares"): Float64Array =>
      summed(new Float64Array(size), (part) => pooled.get(part)![name]);
    return { count, sum, pooled: { sum: total("sum"), squares: total("squares") } };
  });
  const [rows, copies] = (["rows", "copies"] as const).map((name) =>
    summed(new Int32Array(size), (part) => part[name]),
  );
  return { ...layout, rows, copies, columns };
}

/** The middle of a column's numbers in a cell, as stored; NaN if it has none. */
export function centreOf({ count, sum, pooled }: ColumnCells, cell: number, { floor }: Pooling): number {
  if (count[cell] <= 1 || !pooled) return count[cell] === 1 ? sum[cell] : NaN;
  return varianceOf({ count, sum, pooled }, cell) === 0
    ? sum[cell] / count[cell]
    : floor * Math.sinh(pooled.sum[cell] / count[cell]);
}

/** The variance of those numbers on the pooling scale; 0 if they are all the same, and NaN if there are not two. */
export function varianceOf({ count, pooled }: ColumnCells, cell: number): number {
  if (count[cell] < 2 || !pooled) return NaN;
  const about = pooled.squares[cell] - pooled.sum[cell] ** 2 / count[cell];
  return about > 1e-13 * pooled.squares[cell] ? about / (count[cell] - 1) : 0;
}

/** The cells of the series from one up to another. Their keys are left behind. */
export function cellsWithin(cells: SortedCells, first: number, last: number): SortedCells {
  const [from, to] = [cells.starts[first], cells.starts[last]];
  return {
    keys: { kind: "text", codes: new Int32Array(0), offsets: new Int32Array(1), bytes: new Uint8Array(0) },
    starts: cells.starts.slice(first, last + 1).map((start) => start - from),
    bins: cells.bins.slice(from, to),
    rows: cells.rows.slice(from, to),
    copies: cells.copies.slice(from, to),
    columns: cells.columns.map(({ count, sum, pooled }) => ({
      count: count.slice(from, to),
      sum: sum.slice(from, to),
      pooled: pooled && { sum: pooled.sum.slice(from, to), squares: pooled.squares.slice(from, to) },
    })),
  };
}
