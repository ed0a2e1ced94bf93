import type { TextColumn } from "../../../src/data/frame.js";
import { spellIntegers } from "../../../src/numerics/simd/columns.js";

/** The least and the greatest of some 64-bit integers, while they fit in 32 bits and differ by no more than `most`. */
function narrowRange(words: Int32Array, most: number): [number, number] | undefined {
  let least = words[0];
  let greatest = least;
  for (let at = 0; at < words.length; at += 2) {
    const value = words[at];
    if (value < least) least = value;
    if (value > greatest) greatest = value;
    if (words[at + 1] !== value >> 31 || greatest - least > most) return undefined;
  }
  return [least, greatest];
}

/** 64-bit integers, of two words each, as labels. Periods and segments span a narrow range, which is spelled just once. */
export function integerLabels(words: Int32Array): TextColumn {
  const rows = words.length / 2;
  const range = rows >= 1024 && narrowRange(words, rows / 32);
  if (!range) return { kind: "text", ...spellIntegers(words) };
  const [least, greatest] = range;
  const codes = new Int32Array(rows);
  for (let row = 0; row < rows; row++) codes[row] = words[2 * row] - least;
  const values = BigInt64Array.from({ length: greatest - least + 1 }, (_, i) => BigInt(least + i));
  const { offsets, bytes } = spellIntegers(new Int32Array(values.buffer));
  return { kind: "text", codes, offsets, bytes };
}
