import type { TextColumn } from "../data/frame.js";
import type { Task } from "../execution/executor.js";
import { loadColumn, type Piece } from "../execution/piece.js";
import { runStarts } from "../numerics/simd/columns.js";

/**
 * Keys may be sorted as text, or as whole numbers, where a shorter key comes first. These are bit flags for the two.
 */
const AS_TEXT = 1;
const AS_NUMBERS = 2;

/** A summary of one piece's runs, where a run is consecutive rows with the same key. */
export interface KeyRuns {
  /** The orders, as flags, in which the keys rise from every run to the next. */
  rises: number;
  first: Uint8Array;
  last: Uint8Array;
  /** The rows between the first run and the last. */
  from: number;
  to: number;
}

/**
 * The orders, as flags, in which the key `b[from..to]` comes after the key `a[lastFrom..lastTo]`. An equal key counts
 * if `least` is 0, and not if it is 1.
 */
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

/**
 * The orders in which a piece's keys rise strictly. Two runs of one key under different codes would pass for two
 * clusters.
 */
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

/** Summarises the runs of keys in each piece. No piece may be empty. */
export const keyRunsTask: Task<{ pieces: Piece[]; key: number }, KeyRuns[]> = {
  name: "key-runs",
  run: ({ pieces, key }, { store }) => pieces.map((piece) => keyRuns(loadColumn(store, piece, key) as TextColumn)),
};

/**
 * Whether all the keys are sorted in one of the orders, which proves that clusters are together without a table of
 * keys.
 */
export function isSorted(pieces: KeyRuns[]): boolean {
  let all = AS_TEXT | AS_NUMBERS;
  let before: Uint8Array = new Uint8Array(0);
  for (const { rises, first, last } of pieces) {
    all &= rises & risesOf(before, 0, before.length, first, 0, first.length, 0);
    before = last;
  }
  return all !== 0;
}
