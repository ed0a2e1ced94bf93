import duckdb from "@duckdb/node-bindings";
import type { TextBuilder } from "../../../src/data/text-builder.js";

// A string_t is four words: a length, then up to 12 bytes of text, or else a prefix and a 64-bit pointer.
const INLINE_BYTES = 12;

// Far less than a page, so the bytes between two strings that close lie in memory that is mapped.
const LARGEST_GAP = 64;

export const isValid = (validity: Uint8Array | null, row: number): boolean =>
  validity === null || ((validity[row >> 3] >> (row & 7)) & 1) === 1;

/** Appends a VARCHAR vector. Each native call costs as much as many rows, so neighbouring strings share one. */
export function pushStrings(builder: TextBuilder, data: Uint8Array, validity: Uint8Array | null, rows: number): void {
  const words = new Uint32Array(data.buffer, data.byteOffset, 4 * rows);
  // The top byte of a pointer may hold a tag, and would not fit in a double.
  const address = (row: number): number => (words[4 * row + 3] & 0xffffff) * 2 ** 32 + words[4 * row + 2];
  let span: Uint8Array = new Uint8Array(0);
  let spanStart = 0;
  for (let row = 0; row < rows; row++) {
    const length = words[4 * row];
    if (!isValid(validity, row)) builder.pushMissing();
    else if (length <= INLINE_BYTES) builder.pushBytes(data, 16 * row + 4, 16 * row + 4 + length);
    else {
      const start = address(row);
      if (start < spanStart || start + length > spanStart + span.length) {
        let end = start + length;
        for (let next = row + 1; next < rows; next++) {
          if (!isValid(validity, next) || words[4 * next] <= INLINE_BYTES) continue;
          if (address(next) < start || address(next) > end + LARGEST_GAP) break;
          end = Math.max(end, address(next) + words[4 * next]);
        }
        span = duckdb.get_data_from_pointer(data.buffer as ArrayBuffer, data.byteOffset + 16 * row + 8, end - start);
        spanStart = start;
      }
      builder.pushBytes(span, start - spanStart, start - spanStart + length);
    }
  }
}
