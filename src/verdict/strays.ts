import { entryText } from "../data/frame.js";
import { loadNumbered } from "../execution/piece.js";
import type { Runtime } from "../execution/runtime.js";
import { rowsIn, type TableRows } from "../metrics/table-rows.js";
import { count } from "../numerals.js";
import { periodFinder, periodLabel, timeLabel, type Grid } from "../time/grid.js";
import type { SeriesFinding } from "./findings.js";
import { MOST_EXAMPLES, suspectRow, type Example } from "./suspects.js";

/** The rows that lie in no period: with `areTimeless` those that have no time, and else those with one far from all others. */
export async function strayFinding(
  table: TableRows,
  grid: Grid,
  areTimeless: boolean,
  runtime: Runtime,
): Promise<SeriesFinding> {
  const [periodOf, label] = [periodFinder(grid), (time: number): string => timeLabel(grid, time)];
  const [numbers, examples] = [[] as number[], [] as Example[]];
  let [earliest, latest] = [Infinity, -Infinity];
  for (const piece of table.pieces) {
    await runtime.pause();
    const { numbers: rows, times, clusters } = rowsIn(loadNumbered(runtime.store, piece));
    times.values.forEach((time, i) => {
      if (Number.isNaN(time) !== areTimeless || periodOf(time, rows[i]) >= 0) return;
      numbers.push(rows[i]);
      [earliest, latest] = [Math.min(earliest, time), Math.max(latest, time)];
      const cluster = clusters.codes[i] < 0 ? undefined : entryText(clusters, clusters.codes[i]);
      if (examples.length < MOST_EXAMPLES) examples.push({ row: rows[i], time, cluster, value: NaN, expected: NaN });
    });
  }
  const id = areTimeless ? "no time" : label(earliest);
  const span = `the table runs from ${periodLabel(grid, 0)} to ${periodLabel(grid, grid.bins.length - 1)}`;
  const message = areTimeless
    ? `${table.timeName} is blank or cannot be read in ${count(numbers.length, "row")}.`
    : `${id}: ${table.timeName} is far from all others in ${count(numbers.length, "row")}, where ${span}.`;
  return {
    ...{ id, of: "period", pattern: areTimeless ? "missing" : "other", rows: Float64Array.from(numbers).sort() },
    // It has no place among the periods.
    ...{ from: areTimeless ? -2 : -1, until: -1, size: numbers.length, cook: null, leverage: 0 },
    finding: {
      message,
      column: table.timeName,
      rows: numbers.length,
      ...(!areTimeless && { since: id, until: label(latest) }),
      evidence: { test: areTimeless ? "blanks" : "column", score: numbers.length, peers: 0 },
      examples: examples.map((example) => suspectRow(example, table.origins, label)),
    },
  };
}
