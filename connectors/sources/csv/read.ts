import type { ColumnKind } from "../../../src/data/arrow.js";
import { FRAME_ROWS, numberColumn, type Column, type Frame } from "../../../src/data/frame.js";
import type { PortablePartition } from "../../../src/data/source.js";
import { TextBuilder } from "../../../src/data/text-builder.js";
import { unreadable } from "../unreadable.js";
import { isMissing, parseBoolean, parseNumber } from "./cells.js";
import { nextRow, tokenize } from "./rows.js";
import type { Position } from "./tokenizer.js";

export interface CsvLocator {
  path: string;
  start: Position;
  /** The byte offset at which the partition ends. */
  end: number;
  rows: number;
  /** The number of fields in a row. */
  width: number;
  columns: { position: number; kind: ColumnKind }[];
}

interface CellCollector {
  add(bytes: Buffer, from: number, to: number): void;
  finish(): Column;
}

export async function* readCsv({ origin, locator }: PortablePartition): AsyncGenerator<Frame> {
  const { path, start, end, rows, width, columns } = locator as CsvLocator;
  const changed = "changed while it was being read. Run the check again when it is complete.";
  const positions = columns.map(({ position }) => position);
  let left = rows;
  let filled = 0;
  const fresh = (): CellCollector[] => columns.map(({ kind }) => collector(kind, Math.min(left, FRAME_ROWS)));
  let collectors = fresh();
  for await (const row of tokenize({ path, origin }, start, end)) {
    while (nextRow(row, width)) {
      if (left-- === 0) throw unreadable(origin, changed);
      for (let k = 0; k < positions.length; k++)
        collectors[k].add(row.bytes, row.starts[positions[k]], row.ends[positions[k]]);
      if (++filled < FRAME_ROWS && left > 0) continue;
      yield { rows: filled, columns: collectors.map((each) => each.finish()) };
      filled = 0;
      collectors = fresh();
    }
  }
  if (left > 0) throw unreadable(origin, changed);
}

function collector(kind: ColumnKind, rows: number): CellCollector {
  if (kind === "text") {
    const builder = new TextBuilder(rows);
    return {
      add: (bytes, from, to) =>
        isMissing(bytes, from, to) ? builder.pushMissing() : builder.pushBytes(bytes, from, to),
      finish: () => builder.finish(),
    };
  }
  // The survey has shown that whatever does not parse is a spelling of "missing".
  const parse = kind === "boolean" ? parseBoolean : parseNumber;
  const values = new Float64Array(rows);
  let filled = 0;
  return {
    add: (bytes, from, to) => void (values[filled++] = parse(bytes, from, to)),
    finish: () => numberColumn(values, kind === "empty" ? "number" : kind),
  };
}
