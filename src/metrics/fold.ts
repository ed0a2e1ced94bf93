import { textColumn } from "../data/text-builder.js";
import type { Task } from "../execution/executor.js";
import { loadNumbered, rowsOf, type Piece } from "../execution/piece.js";
import { tracked, type Runtime } from "../execution/runtime.js";
import { beyondLimit, LIMITS } from "../limits.js";
import { count } from "../numerals.js";
import { binner, type Binning } from "../time/binning.js";
import { mergeCells, type Cells, type SortedCells } from "./cells.js";
import type { Pooling } from "./census.js";
import { rowsIn, type RowColumns, type TableRows } from "./table-rows.js";

/** The cells of each series, and those of the table as a whole, which is one series. */
export interface TableCells {
  keyed: SortedCells;
  whole: SortedCells;
}

/** Sums of larger values could overflow. Such a value is as gross after it has been cut. */
const LARGEST = 1e140;

/** Each row as a cell of its own. */
export function rowCells({ numbers, keys, times, copies, values }: RowColumns, binning: Binning): Cells {
  const byRow = binning.kind === "listed" && binning.names !== undefined;
  return {
    keys,
    bins: (byRow ? numbers : times.values).map(binner(binning)).map((bin) => (Number.isFinite(bin) ? bin : NaN)),
    rows: new Int32Array(numbers.length).fill(1),
    copies: new Int32Array(copies),
    columns: values.map((column) => ({
      count: new Int32Array(column.length).map((_, row) => Number(column[row] === column[row])),
      sum: column.map((value) => Math.max(-LARGEST, Math.min(LARGEST, value)) || 0),
    })),
  };
}

export const cellsTask: Task<{ piece: Piece; binning: Binning; poolings: Pooling[] }, TableCells> = {
  name: "table-cells",
  run({ piece, binning, poolings }, { store }) {
    const cells = rowCells(rowsIn(loadNumbered(store, piece)), binning);
    const keys = { ...textColumn([""]), codes: new Int32Array(cells.rows.length) };
    return { keyed: mergeCells([cells], poolings), whole: mergeCells([{ ...cells, keys }], poolings) };
  },
};

const sizeOf = (parts: Cells[]): number => parts.reduce((sum, { bins }) => sum + bins.length, 0);

/** Folds a table's rows into cells. Memory grows with the cells and not with the rows, and has a limit. */
export async function foldCells(
  { pieces, columns }: TableRows,
  scales: { binning: Binning; poolings: Pooling[] },
  runtime: Runtime,
  mostCells: number = LIMITS.cells,
): Promise<TableCells> {
  const most = mostCells / Math.max(1, columns.length);
  const parts: Record<keyof TableCells, SortedCells[]> = { keyed: [], whole: [] };
  const merge = (name: keyof TableCells): SortedCells => {
    const merged = mergeCells(parts[name], scales.poolings);
    if (merged.bins.length > most)
      throw beyondLimit(
        `the table has over ${count(merged.bins.length * Math.max(1, columns.length), "cell")}, counting each series, period and column`,
        mostCells,
        "Choose longer periods with --period, fewer columns with --response, or fewer rows with --where.",
      );
    parts[name] = [merged];
    return merged;
  };
  const folded = runtime.executor(rowsOf(pieces)).map(
    cellsTask,
    pieces.map((piece) => ({ piece, ...scales })),
  );
  for await (const part of tracked(runtime, "grouping", pieces.length, folded))
    for (const name of ["keyed", "whole"] as const) {
      parts[name].push(part[name]);
      // Merging only when the parts have quadrupled keeps the work in proportion to the rows.
      if (sizeOf(parts[name]) > Math.min(1.25 * most, Math.max(2 ** 22, 4 * parts[name][0].bins.length))) merge(name);
    }
  return { keyed: merge("keyed"), whole: merge("whole") };
}
