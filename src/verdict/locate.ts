import { Dictionary } from "../data/dictionary.js";
import { entryText } from "../data/frame.js";
import { loadNumbered } from "../execution/piece.js";
import type { Runtime } from "../execution/runtime.js";
import { seriesCount, type SortedCells } from "../metrics/cells.js";
import { rowsIn, type RowColumns, type TableRows } from "../metrics/table-rows.js";
import { asinh } from "../numerics/special.js";
import { periodFinder } from "../time/grid.js";
import type { Cause } from "./causes.js";
import { ALL_ROWS, ROW_COUNT, UNKEYED_ROWS, type Incident } from "./incident.js";
import type { Layout } from "./layout.js";
import { MOST_EXAMPLES, type Example } from "./suspects.js";

/** The rows of one cause. */
export interface Located {
  /** The numbers of the suspect rows. */
  rows: number[];
  /** How many rows its series have in its periods. */
  outOf: number;
  /** The earliest suspect rows; or of a step that holds none, its first rows. */
  examples: Example[];
}

type Claim = { incident: Incident; located: Located };

/** By time, and then by what does not depend on the order of the rows. */
const byTime = (a: Example, b: Example): number =>
  a.time - b.time ||
  (a.cluster === b.cluster ? 0 : (a.cluster ?? "") < (b.cluster ?? "") ? -1 : 1) ||
  a.value - b.value ||
  a.row - b.row;

function addExample({ examples }: Located, time: number, make: () => Example): void {
  if (examples.length === MOST_EXAMPLES && time > examples[MOST_EXAMPLES - 1].time) return;
  const example = make();
  examples.splice(examples.findLastIndex((other) => byTime(other, example) < 0) + 1, 0, example);
  examples.length = Math.min(examples.length, MOST_EXAMPLES);
}

/** What a row would have held if its cell were as expected. */
function expectedOf({ actual, expected, from, isSigned }: Incident, period: number, value: number): number {
  const [was, wanted] = [actual[period - from], expected[period - from]];
  if (actual.length === 0 || value === was || !was) return wanted ?? NaN;
  return isSigned ? value - was + wanted : (value * wanted) / was;
}

function isSuspect(incident: Incident, period: number, rows: RowColumns, i: number, layout: Layout): boolean {
  const { kind, column, actual, expected, from } = incident;
  if (kind === "repeated") return rows.copies[i] === 1;
  if (column === ROW_COUNT) return true;
  const value = rows.values[column][i];
  if (kind === "blank" || Number.isNaN(value)) return kind === "blank" && Number.isNaN(value);
  if (!incident.isPartial) return true;
  const distanceTo = (other: number): number =>
    Math.abs(asinh(value / layout.columns[column].floor) - asinh(other / layout.columns[column].floor));
  return distanceTo(actual[period - from]) < distanceTo(expected[period - from]);
}

/** Of the rows of a period that should have one: the later copies, and all of them if they differ. */
function surplus<Row extends { row: number; values: string }>(rows: Row[]): Row[] {
  const sorted = rows.sort((a, b) => a.row - b.row);
  return sorted.every(({ values }) => values === sorted[0].values) ? sorted.slice(1) : sorted;
}

/** Finds each cause's rows, in one pass over the table. */
export async function locateCauses(
  causes: Cause[],
  table: TableRows,
  keyed: SortedCells,
  layout: Layout,
  runtime: Runtime,
): Promise<Located[]> {
  const all = causes.map((): Located => ({ rows: [], outOf: 0, examples: [] }));
  const claims = new Map<number, Claim[]>();
  causes.forEach(({ incidents }, i) => {
    for (const incident of incidents.filter(({ kind }) => kind !== "absent"))
      (claims.get(incident.series) ?? claims.set(incident.series, []).get(incident.series))?.push({
        incident,
        located: all[i],
      });
  });
  if (claims.size === 0) return all;
  const keys = new Dictionary().add({
    ...keyed.keys,
    codes: new Int32Array(seriesCount(keyed)).map((_, series) => series),
  });
  const [periodOf, ofAll] = [periodFinder(layout.grid), claims.get(ALL_ROWS) ?? []];
  const repeats = new Map<string, { located: Located; rows: (Example & { values: string })[] }>();

  function visit({ incident, located }: Claim, period: number, rows: RowColumns, i: number): void {
    const { kind, column, from, until, holdsRows, series, actual } = incident;
    if (period < from || period > (holdsRows ? until : from)) return;
    const [row, time, code] = [rows.numbers[i], rows.times.values[i], rows.clusters.codes[i]];
    const example = (): Example => {
      const value = column === ROW_COUNT ? NaN : rows.values[column][i];
      const expected =
        kind === "blank" || column === ROW_COUNT
          ? NaN
          : holdsRows
            ? expectedOf(incident, period, value)
            : incident.expected[0];
      return { row, time, value, expected, ...(code >= 0 && { cluster: entryText(rows.clusters, code) }) };
    };
    located.outOf++;
    if (kind === "repeated" && actual.length === 0) {
      const [key, values] = [`${series} ${period}`, rows.values.map((each) => each[i]).join()];
      (repeats.get(key) ?? repeats.set(key, { located, rows: [] }).get(key))?.rows.push({ ...example(), values });
    } else if (isSuspect(incident, period, rows, i, layout)) {
      if (holdsRows) located.rows.push(row);
      addExample(located, time, example);
    }
  }

  for (const piece of table.pieces) {
    await runtime.pause();
    const rows = rowsIn(loadNumbered(runtime.store, piece));
    const series = keys.encode(rows.keys);
    for (let i = 0; i < series.length; i++) {
      const own = claims.get(series[i] < 0 ? UNKEYED_ROWS : series[i]);
      if (!own && ofAll.length === 0) continue;
      const period = periodOf(rows.times.values[i], rows.numbers[i]);
      for (const claim of ofAll) visit(claim, period, rows, i);
      for (const claim of own ?? []) visit(claim, period, rows, i);
    }
  }
  for (const { located, rows } of repeats.values())
    for (const { row, time, value, expected, cluster } of surplus(rows)) {
      located.rows.push(row);
      addExample(located, time, () => ({ row, time, value, expected, cluster }));
    }
  return all;
}
