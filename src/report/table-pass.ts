import { entryText } from "../data/frame.js";
import { loadNumbered } from "../execution/piece.js";
import type { Runtime } from "../execution/runtime.js";
import { rowsIn, type RowColumns, type TableRows } from "../metrics/table-rows.js";
import { holds } from "../numerics/buffers.js";
import { periodFinder, type Grid } from "../time/grid.js";
import { emptyDraw, enter, lotOf, type Draw } from "./sampling.js";

/** The part of a table that one finding's picture shows. */
export interface View {
  /** The series. Undefined for all the rows. */
  key?: string;
  /** The column's place in the table. Undefined if the rows are only counted. */
  column?: number;
  /** The positions of its first and last period. */
  first: number;
  last: number;
  /** The numbers of the suspect rows, ascending. */
  suspects: Float64Array;
  /** The most suspect rows to draw, and the most of the others. */
  most: number;
}

export interface DrawnRow {
  lot: number;
  row: number;
  time: number;
  value: number;
}

export interface Drawing {
  view: View;
  suspect: Draw<DrawnRow>;
  sound: Draw<DrawnRow>;
  /** How many rows those are a sample of. */
  rows: number;
  /** The rows by period, in a view that only counts them. */
  counts: Map<number, number>;
}

export interface TableRequest {
  views: View[];
  /** The numbers of the rows that are wanted whole. */
  tabled: Set<number>;
  /** A column of which `sampled` rows are wanted, in each of some periods. */
  overview: { column?: number; positions: number[]; sampled: number };
}

export interface TableReading {
  drawings: Drawing[];
  tabled: Map<number, { key: string; time: number; values: number[] }>;
  /** The rows in every period. */
  counts: Float64Array;
  /** For each of the overview's periods. */
  samples: Draw<DrawnRow>[];
}

function offer(draw: Draw<DrawnRow>, rows: RowColumns, i: number, column: number): void {
  const [row, value] = [rows.numbers[i], rows.values[column][i]];
  const lot = lotOf(row);
  if (lot < draw.bar && Number.isFinite(value)) enter(draw, { lot, row, time: rows.times.values[i], value });
}

function add(drawing: Drawing, period: number, rows: RowColumns, i: number): void {
  const { column, first, last, suspects } = drawing.view;
  if (period < first || period > last) return;
  if (column === undefined) drawing.counts.set(period, (drawing.counts.get(period) ?? 0) + 1);
  else if (Number.isFinite(rows.values[column][i])) {
    drawing.rows++;
    offer(holds(suspects, rows.numbers[i]) ? drawing.suspect : drawing.sound, rows, i, column);
  }
}

/** Reads all that a report draws of a table, in one pass. Its samples do not depend on how the rows are in pieces. */
export async function readPictures(
  table: TableRows,
  grid: Grid,
  { views, tabled, overview }: TableRequest,
  runtime: Runtime,
): Promise<TableReading> {
  const drawings = views.map((view): Drawing => ({
    view,
    suspect: emptyDraw(view.most),
    sound: emptyDraw(view.most),
    rows: 0,
    counts: new Map(),
  }));
  const samples = new Map(overview.positions.map((period) => [period, emptyDraw<DrawnRow>(overview.sampled)]));
  const counts = new Float64Array(grid.starts.length);
  const read: TableReading = { drawings, tabled: new Map(), counts, samples: [...samples.values()] };
  const periodOf = periodFinder(grid);
  const byKey = new Map<string | undefined, Drawing[]>();
  for (const drawing of drawings) byKey.set(drawing.view.key, [...(byKey.get(drawing.view.key) ?? []), drawing]);
  const ofAllRows = byKey.get(undefined) ?? [];
  const inPeriod = new Array<Drawing[] | undefined>(counts.length);

  for (const piece of table.pieces) {
    await runtime.pause();
    const rows = rowsIn(loadNumbered(runtime.store, piece));
    const keys = new Array<string | undefined>(rows.keys.offsets.length);
    for (let i = 0; i < rows.numbers.length; i++) {
      const [row, time, code] = [rows.numbers[i], rows.times.values[i], rows.keys.codes[i]];
      const period = periodOf(time, row);
      if (period < 0) continue;
      counts[period]++;
      const key = code < 0 ? "" : (keys[code] ??= entryText(rows.keys, code));
      if (tabled.has(row)) read.tabled.set(row, { key, time, values: rows.values.map((values) => values[i]) });
      const sample = samples.get(period);
      if (sample && overview.column !== undefined) offer(sample, rows, i, overview.column);
      const near = (inPeriod[period] ??= ofAllRows.filter(({ view }) => view.first <= period && period <= view.last));
      for (const drawing of near) add(drawing, period, rows, i);
      for (const drawing of byKey.get(key) ?? []) add(drawing, period, rows, i);
    }
  }
  return read;
}
