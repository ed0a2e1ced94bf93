import { FRAME_ROWS, type Frame } from "../../../src/data/frame.js";
import type { PortablePartition } from "../../../src/data/source.js";
import { CHANGED, type Slice } from "../text/slices.js";
import { tokenize } from "../text/tokenize.js";
import { unreadable } from "../unreadable.js";
import { collector, type CellCollector } from "./collector.js";
import { nextRow } from "./rows.js";
import type { Spelling } from "./settle.js";

export interface CsvDetails {
  delimiter: number;
  /** The number of fields in a row. */
  width: number;
  padded: boolean;
  na?: string;
  columns: Spelling[];
}

export async function* readCsv({ origin, locator }: PortablePartition): AsyncGenerator<Frame> {
  const { path, start, end, rows, delimiter, width, padded, na, columns } = locator as Slice & CsvDetails;
  const positions = columns.map(({ position }) => position);
  let left = rows;
  let filled = 0;
  const fresh = (): CellCollector[] => columns.map((column) => collector(column, na, Math.min(left, FRAME_ROWS)));
  let collectors = fresh();
  for await (const row of tokenize({ path, origin }, delimiter, start, end)) {
    while (nextRow(row, width)) {
      if (left-- === 0) throw unreadable(origin, CHANGED);
      for (let k = 0; k < positions.length; k++) {
        if (padded) row.trim(positions[k]);
        collectors[k].add(row, positions[k]);
      }
      if (++filled < FRAME_ROWS && left > 0) continue;
      yield { rows: filled, columns: collectors.map((each) => each.finish()) };
      filled = 0;
      collectors = fresh();
    }
  }
  if (left > 0) throw unreadable(origin, CHANGED);
}
