import { hashBytes } from "../data/dictionary.js";
import { entryText, numberColumn, type Column, type Frame, type NumberColumn, type TextColumn } from "../data/frame.js";
import { loadNumbered, type Piece } from "../execution/piece.js";
import type { Runtime } from "../execution/runtime.js";
import { parseNumber } from "../formula/spelling.js";
import { variableColumn, type Plan } from "../terms/plan.js";

/** The rows that the model can use, and those that lack a value. */
export interface RowPieces {
  pieces: Piece[];
  blanks: Piece[];
}

/** One piece of rows. `times` are NaN where there are none. */
export interface LoadedRows {
  frame: Frame;
  piece: Piece;
  isBlank: boolean;
  numbers: Float64Array;
  times: Float64Array;
}

/** A row must have one hash before and after its derived variables are computed, so those are blanked. */
const asStaged = (plan: Plan, { rows, columns }: Frame): Frame => ({
  rows,
  columns: columns.map((column, at) =>
    plan.variables[at - variableColumn(plan, 0)]?.derived ? numberColumn(new Float64Array(rows)) : column,
  ),
});

export async function* loadRows(plan: Plan, rows: RowPieces, runtime: Runtime): AsyncIterable<LoadedRows> {
  for (const isBlank of [false, true])
    for (const piece of isBlank ? rows.blanks : rows.pieces) {
      await runtime.pause();
      const stored = loadNumbered(runtime.store, piece);
      const frame = isBlank ? stored : asStaged(plan, stored);
      const valuesAt = (column: number): Float64Array => (frame.columns[column] as NumberColumn).values;
      const times = isBlank
        ? valuesAt(1)
        : plan.time === undefined
          ? new Float64Array(frame.rows).fill(NaN)
          : valuesAt(variableColumn(plan, plan.time));
      yield { frame, piece, isBlank, numbers: valuesAt(0), times };
    }
}

/** Text that spells a number counts as that number, since the column may be settled either way. */
function entryValues(column: TextColumn): Float64Array {
  const { offsets, bytes } = column;
  return new Float64Array(offsets.length - 1).map((_, entry) => {
    const number = parseNumber(entryText(column, entry));
    return Number.isNaN(number) ? hashBytes(bytes, offsets[entry], offsets[entry + 1]) : number;
  });
}

function comparable(column: Column): Float64Array {
  if (column.kind === "number") return column.values.map((value) => (Number.isNaN(value) ? Infinity : value + 0));
  const entries = entryValues(column);
  return Float64Array.from(column.codes, (code) => entries[code] ?? Infinity);
}

function mixed(hash: number, word: number, multiplier: number): number {
  const product = Math.imul(hash ^ word, multiplier);
  return product ^ (product >>> 15);
}

/** A hash of 52 bits for each row, from its keys and values and not from its place. */
export function hashesOf({ frame: { rows, columns }, isBlank }: LoadedRows): Float64Array {
  const [low, high] = [new Int32Array(rows).fill(1), new Int32Array(rows).fill(2)];
  // Stored digests know an incomplete row only by its time and by what it lacks.
  for (const column of columns.slice(1, isBlank ? 3 : undefined)) {
    const words = new Int32Array(comparable(column).buffer);
    for (let row = 0; row < rows; row++) {
      const [first, second] = [words[2 * row], words[2 * row + 1]];
      low[row] = mixed(mixed(low[row], second, 0x85ebca6b), first, 0xc2b2ae35);
      high[row] = mixed(mixed(high[row], second, 0x27d4eb2f), first, 0x165667b1);
    }
  }
  return Float64Array.from(low, (word, row) => (high[row] >>> 12) * 2 ** 32 + (word >>> 0));
}

/** A digest is the sum of its rows' hashes, so their order does not matter, and more can be added later. */
export const digested = (digest: number, hash: number): number => (digest + hash) % 2 ** 52;
