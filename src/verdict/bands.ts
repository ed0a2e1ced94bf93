import type { NumberColumn } from "../data/frame.js";
import { loadPiece } from "../execution/piece.js";
import type { Runtime } from "../execution/runtime.js";
import { ROW_COUNT } from "./incident.js";
import type { CellVerdict } from "./judge-cells.js";
import type { Layout } from "./layout.js";

/** What one series held in one period, and the range that would have passed. */
export interface Band {
  id: string;
  /** The period's start, as the grid has it. */
  period: number;
  column: string | null;
  metric: "value" | "rows";
  actual: number;
  expected: number;
  lower: number;
  upper: number;
  verdict: "ok" | "flagged" | "not judged";
}

/** Reads the bands back from the store, a shard at a time. */
export function* bandsOf(
  { bands }: CellVerdict,
  keys: string[],
  { grid, columns }: Layout,
  runtime: Runtime,
): Iterable<Band[]> {
  for (const piece of [...bands.whole, ...bands.keyed]) {
    const [series, period, column, actual, expected, lower, upper, isFlagged] = loadPiece(
      runtime.store,
      piece,
    ).columns.map((each) => (each as NumberColumn).values);
    const isWhole = bands.whole.includes(piece);
    yield Array.from(series, (own, i) => ({
      id: isWhole ? "" : keys[own],
      period: grid.starts[period[i]],
      column: columns[column[i]]?.name ?? null,
      metric: column[i] === ROW_COUNT ? "rows" : "value",
      ...{ actual: actual[i], expected: expected[i], lower: lower[i], upper: upper[i] },
      verdict: isFlagged[i] ? "flagged" : Number.isNaN(actual[i] + expected[i]) ? "not judged" : "ok",
    }));
  }
}
