import type { Frame, NumberColumn } from "../data/frame.js";
import { positionsWhere } from "../data/reshape.js";
import type { Piece } from "../execution/piece.js";
import type { Scratch } from "../execution/scratch.js";
import { countUpTo, holds, joined } from "../numerics/buffers.js";
import { describeColumn } from "../numerics/simd/columns.js";

/** The runs of rows that are in none of the lists, as a start and an end for each. */
function keptRuns(numbers: Float64Array, lists: Float64Array[], rowBase: number): number[] {
  const runs = [0];
  for (const row of positionsIn(numbers, lists, rowBase))
    if (runs[runs.length - 1] === row) runs[runs.length - 1]++;
    else runs.push(row, row + 1);
  runs.push(numbers.length);
  return runs;
}

/** The ascending positions of the row numbers that are in one of the lists. */
function positionsIn(numbers: Float64Array, lists: Float64Array[], rowBase: number): Int32Array {
  const [, , least, most] = describeColumn(numbers);
  const near = lists
    .map((list) => list.subarray(countUpTo(list, least + rowBase - 1), countUpTo(list, most + rowBase)))
    .filter(({ length }) => length > 0);
  if (near.length === 0) return new Int32Array(0);
  const all = near.length === 1 ? near[0] : joined(near).sort();
  // Rows that are still in input order, with none left out, are found without a search.
  const guesses = Int32Array.from(all, (number) => number - rowBase - least);
  if (guesses.every((row, i) => numbers[row] + rowBase === all[i] && row !== guesses[i - 1])) return guesses;
  return positionsWhere(numbers.length, (row) => holds(all, numbers[row] + rowBase));
}

function copyRuns<Values extends Float64Array | Int32Array>(source: Values, runs: number[], target: Values): Values {
  for (let run = 0, at = 0; run < runs.length; run += 2) {
    const [from, to] = [runs[run], runs[run + 1]];
    if (to - from < 64) for (let row = from; row < to; row++) target[at + row - from] = source[row];
    else target.set(source.subarray(from, to), at);
    at += to - from;
  }
  return target;
}

/** A piece's frame less the rows that are set aside. They are usually few, so the others are copied a run at a time. */
export function setAside(frame: Frame, { without = [], rowBase }: Piece, scratch?: Scratch): Frame {
  if (without.length === 0 || frame.rows === 0) return frame;
  const runs = keptRuns((frame.columns[0] as NumberColumn).values, without, rowBase);
  const rows = runs.reduce((sum, bound, i) => sum + (i % 2 === 0 ? -bound : bound), 0);
  if (rows === frame.rows) return frame;
  const bytes = 8 * rows * frame.columns.length;
  const buffer = scratch?.take(bytes) ?? new ArrayBuffer(bytes);
  const columns = frame.columns.map((column, j) =>
    column.kind === "text"
      ? { ...column, codes: copyRuns(column.codes, runs, new Int32Array(buffer, 8 * rows * j, rows)) }
      : { ...column, values: copyRuns(column.values, runs, new Float64Array(buffer, 8 * rows * j, rows)) },
  );
  return { rows, columns };
}
