import { runStarts } from "../numerics/simd/columns.js";
import { Dictionary } from "./dictionary.js";
import type { TextColumn } from "./frame.js";

/** Whether a row has no text, or some entry is empty. */
export function hasGaps({ codes, offsets }: TextColumn): boolean {
  return codes.includes(-1) || runStarts(offsets).length <= offsets.length;
}

function isSameEntry(offsets: Int32Array, bytes: Uint8Array, first: number, second: number): boolean {
  const a = offsets[first];
  const b = offsets[second];
  let left = offsets[second + 1] - b;
  if (offsets[first + 1] - a !== left) return false;
  while (left > 0 && bytes[a + left - 1] === bytes[b + left - 1]) left--;
  return left === 0;
}

/** The first run from `run` on that has the text of the one before; or the number of runs. */
function nextRepeat(
  starts: Int32Array,
  codes: Int32Array,
  offsets: Int32Array,
  bytes: Uint8Array,
  run: number,
): number {
  const runs = starts.length - 1;
  while (run < runs && !isSameEntry(offsets, bytes, codes[starts[run] - 1], codes[starts[run]])) run++;
  return run;
}

/** So many of a column's first entries show whether they repeat. */
const SAMPLED = 2048;

/** Whether many entries repeat earlier ones, as a period's do in rows that are grouped by something else. */
export function hasRepeatedEntries({ offsets, bytes }: TextColumn): boolean {
  if (offsets.length <= SAMPLED) return false;
  const seen = new Dictionary();
  for (let entry = 0; entry < SAMPLED; entry++) seen.intern(bytes, offsets[entry], offsets[entry + 1]);
  return seen.size < 0.9 * SAMPLED;
}

/** Gives neighbouring rows of equal text one code, so that a change of code is a change of group. */
export function shareRuns({ codes, offsets, bytes }: TextColumn): TextColumn {
  const starts = runStarts(codes);
  let shared = codes;
  for (let run = 0; (run = nextRepeat(starts, codes, offsets, bytes, run + 1)) < starts.length - 1;) {
    if (shared === codes) shared = codes.slice();
    shared.fill(shared[starts[run] - 1], starts[run], starts[run + 1]);
  }
  return { kind: "text", codes: shared, offsets, bytes };
}
