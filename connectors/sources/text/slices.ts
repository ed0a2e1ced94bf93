import { FRAME_ROWS } from "../../../src/data/frame.js";
import type { PortablePartition } from "../../../src/data/source.js";
import type { InputFile } from "../format.js";
import type { Position } from "./tokenizer.js";

export const ROWS_A_SLICE = 2 * FRAME_ROWS;
export const CHANGED = "changed while it was being read. Run the check again when it is complete.";

/** Some whole rows of a text file. */
export interface Slice {
  path: string;
  start: Position;
  /** The byte offset at which they end. */
  end: number;
  rows: number;
}

/**
 * The partitions of a text file, for the format named by `reader`. `cuts` holds the position of the first row, the
 * position after every `ROWS_A_SLICE` rows, and the end of the last row.
 */
export function slices<Details>(
  reader: string,
  { path, origin }: InputFile,
  cuts: Position[],
  rows: number,
  details: Details,
): PortablePartition<Slice & Details>[] {
  return cuts.slice(0, Math.ceil(rows / ROWS_A_SLICE)).map((start, i) => {
    const rowsBefore = i * ROWS_A_SLICE;
    const expectedRows = Math.min(ROWS_A_SLICE, rows - rowsBefore);
    const locator = { path, start, end: cuts[i + 1].offset, rows: expectedRows, ...details };
    return { reader, origin, rowsBefore, expectedRows, isCounted: true, locator };
  });
}
