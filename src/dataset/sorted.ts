import type { TextColumn } from "../data/frame.js";
import type { Task } from "../execution/executor.js";
import { loadColumn, type Piece } from "../execution/piece.js";
import { runStarts } from "../numerics/simd/columns.js";

/** Keys can rise as text, or as whole numbers, where the shorter comes first. A set of orders has a bit for each. */
const AS_TEXT = 1;
const AS_NUMBERS = 2;

/** How the keys of one piece run. */
export interface KeyRuns {
  /** The orders in which each run's key is above the last one's. */
  rises: number;
  first: Uint8Array;
  last: Uint8Array;
  /** The rows between the first run and the last. */
  from: number;
  to: number;
}

/** The orders in which the key `b[from..to]` is above `a[lastFrom..lastTo]` by at least `least`, which is 0 or 1. */
function risesOf(
  a: Uint8Array,
  lastFrom: number,
  lastTo: number,
  b: Uint8Array,
  from: number,
  to: number,
  least: number,
): number {
  const longer = to - from - (lastTo - lastFrom);
  let rise = 0;
  for (let i = lastFrom, j = from; rise === 0 && i < lastTo && j < to; i++, j++) rise = b[j] - a[i];
  return ((rise || longer) >= least ? AS_TEXT : 0) | ((longer || rise) >= least ? AS_NUMBERS : 0);
}

/** A key that comes again under another code would be taken for a new cluster, so equal keys do not count. */
function risesWithin(starts: Int32Array, codes: Int32Array, offsets: Int32Array, bytes: Uint8Array): number {
  let rises = AS_TEXT | AS_NUMBERS;
  for (let run = 1; rises !== 0 && run + 1 < starts.length; run++) {
    const last = codes[starts[run] - 1];
    const code = codes[starts[run]];
    rises &= risesOf(bytes, offsets[last], offsets[last + 1], bytes, offsets[code], offsets[code + 1], 1);
  }
  return rises;
}

function keyRuns({ codes, offsets, bytes }: TextColumn): KeyRuns {
  const starts = runStarts(codes);
  const keyAt = (row: number): Uint8Array => bytes.slice(offsets[codes[row]], offsets[codes[row] + 1]);
  return {
    rises: risesWithin(starts, codes, offsets, bytes),
    first: keyAt(0),
    last: keyAt(codes.length - 1),
    from: starts[1],
    to: starts[starts.length - 2],
  };
}

/** The pieces are not empty. */
export const keyRunsTask: Task<{ pieces: Piece[]; key: number }, KeyRuns[]> = {
  name: "key-runs",
  run: ({ pieces, key }, { store }) => pieces.map((piece) => keyRuns(loadColumn(store, piece, key) as TextColumn)),
};

/** Whether the keys never fall, in one of the orders. Sorted rows are grouped, and this proves it with no table of keys. */
export function isSorted(pieces: KeyRuns[]): boolean {
  let all = AS_TEXT | AS_NUMBERS;
  let before: Uint8Array = new Uint8Array(0);
  for (const { rises, first, last } of pieces) {
    all &= rises & risesOf(before, 0, before.length, first, 0, first.length, 0);
    before = last;
  }
  return all !== 0;
}
