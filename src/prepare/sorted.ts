import type { TextColumn } from "../data/frame.js";
import { loadColumn, type Piece } from "../data/piece.js";
import type { Runtime } from "../execution/runtime.js";

/**
 * Whether the keys never fall, as text or as whole numbers, where the shorter comes first. Sorted rows are grouped,
 * and this proves it with no table of keys.
 */
export async function isSorted(pieces: Piece[], key: number, runtime: Runtime): Promise<boolean> {
  let [asText, asNumbers] = [true, true];
  let last: Uint8Array = new Uint8Array(0);
  let [lastAt, lastLength] = [0, 0];
  for (const piece of pieces) {
    await runtime.pause();
    const { codes, offsets, bytes } = loadColumn(runtime.store, piece, key) as TextColumn;
    for (let row = 0; row < codes.length; row++) {
      if (row > 0 && codes[row] === codes[row - 1]) continue;
      const at = offsets[codes[row]];
      const length = offsets[codes[row] + 1] - at;
      let rise = 0;
      for (let i = 0; rise === 0 && i < length && i < lastLength; i++) rise = bytes[at + i] - last[lastAt + i];
      // Within a piece, a key that comes again under another code would be taken for a new cluster.
      const least = row === 0 ? 0 : 1;
      asText &&= (rise || length - lastLength) >= least;
      asNumbers &&= (length - lastLength || rise) >= least;
      if (!asText && !asNumbers) return false;
      last = bytes;
      lastAt = at;
      lastLength = length;
    }
  }
  return true;
}
