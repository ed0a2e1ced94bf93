import { clear, copyIn, copyIntegersIn, copyOut, doubles, integers, kernels, reserve, RUN } from "./machine.js";

/** Σ(x - x₀), Σ(x - x₀)², the smallest value and the largest. A NaN shows in the sums alone. */
export function describeColumn(values: Float64Array): Float64Array {
  clear();
  const sums = copyIn(reserve(4), Float64Array.of(0, 0, Infinity, -Infinity), 0, 4);
  const column = reserve(RUN);
  for (let from = 0; from < values.length; from += RUN) {
    const count = Math.min(RUN, values.length - from);
    kernels.describe(sums, copyIn(column, values, from, count), count, values[0]);
  }
  return doubles.slice(sums / 8, sums / 8 + 4);
}

function fewRunStarts(codes: Int32Array): Int32Array {
  const starts: number[] = [];
  for (let row = 0; row < codes.length; row++) if (row === 0 || codes[row] !== codes[row - 1]) starts.push(row);
  starts.push(codes.length);
  return new Int32Array(starts);
}

/** Where each run of equal codes starts, and then where the last one ends. */
export function runStarts(codes: Int32Array): Int32Array {
  if (codes.length < 1024) return fewRunStarts(codes);
  const starts = new Int32Array(codes.length + 1);
  let found = Math.min(1, codes.length);
  clear();
  const column = reserve(RUN);
  const changes = reserve(RUN);
  for (let from = 0; from + 1 < codes.length; from += RUN - 1) {
    const count = Math.min(RUN, codes.length - from);
    const more = kernels.changes(changes, copyIntegersIn(column, codes, from, count), count, from);
    starts.set(integers.subarray(changes / 4, changes / 4 + more), found);
    found += more;
  }
  starts[found] = codes.length;
  return starts.subarray(0, found + 1);
}

/** `first`, `first` + 1 and so on. */
export function countFrom(first: number, length: number): Float64Array {
  const values = new Float64Array(length);
  clear();
  const column = reserve(RUN);
  for (let from = 0; from < length; from += RUN) {
    const count = Math.min(RUN, length - from);
    kernels.count(column, count, first + from);
    copyOut(column, values, from, count);
  }
  return values;
}

/** Integers as text, with an entry for each run of equal ones: the fields of a text column. `words` has two for each. */
export function spellIntegers(words: Int32Array): { codes: Int32Array; offsets: Int32Array; bytes: Uint8Array } {
  const count = words.length / 2;
  clear();
  const values = copyIntegersIn(reserve(count), words, 0, words.length);
  const codes = reserve(count / 2);
  const offsets = reserve(count / 2 + 1);
  // The longest has a sign and 19 digits.
  const text = reserve((20 * count) / 8);
  integers[offsets / 4] = 0;
  const entries = kernels.spell(codes, offsets + 4, text, values, count);
  return {
    codes: integers.slice(codes / 4, codes / 4 + count),
    offsets: integers.slice(offsets / 4, offsets / 4 + entries + 1),
    bytes: new Uint8Array(integers.buffer, text, integers[offsets / 4 + entries]).slice(),
  };
}
