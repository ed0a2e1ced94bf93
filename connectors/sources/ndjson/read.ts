import type { ColumnKind } from "../../../src/data/arrow.js";
import { FRAME_ROWS, numberColumn, numberLabel, type Column, type Frame } from "../../../src/data/frame.js";
import type { ColumnRequest, PortablePartition } from "../../../src/data/source.js";
import { textColumn } from "../../../src/data/text-builder.js";
import { parseDate, type DateOrder } from "../../../src/time/parse.js";
import { CHANGED, type Slice } from "../text/slices.js";
import { tokenize, WHOLE_LINES } from "../text/tokenize.js";
import { unreadable } from "../unreadable.js";
import { nextRecord, valueOf } from "./records.js";

type Scalar = string | number | boolean | null;

interface NdjsonColumn extends ColumnRequest {
  kind: ColumnKind;
  dateOrder?: DateOrder;
}

export interface NdjsonDetails {
  columns: NdjsonColumn[];
}

export async function* readNdjson({ origin, locator }: PortablePartition): AsyncGenerator<Frame> {
  const { path, start, end, rows, columns } = locator as Slice & NdjsonDetails;
  const keys = columns.filter(({ as }) => as === "label").map(({ name }) => name);
  const cells = columns.map((): Scalar[] => []);
  let left = rows;
  let filled = 0;
  for await (const row of tokenize({ path, origin }, WHOLE_LINES, start, end)) {
    for (let record; (record = nextRecord(row, keys));) {
      if (left-- === 0) throw unreadable(origin, CHANGED);
      for (let k = 0; k < columns.length; k++) cells[k].push(valueOf(record, columns[k].name) as Scalar);
      if (++filled < FRAME_ROWS && left > 0) continue;
      yield { rows: filled, columns: columns.map((column, k) => columnOf(cells[k].splice(0), column)) };
      filled = 0;
    }
  }
  if (left > 0) throw unreadable(origin, CHANGED);
}

function columnOf(cells: Scalar[], { kind, dateOrder = "ymd" }: NdjsonColumn): Column {
  if (kind === "text") return textColumn(cells.map(labelOf));
  const values = new Float64Array(cells.length);
  cells.forEach((cell, i) => {
    values[i] = cell === null ? NaN : kind === "time" ? parseDate(String(cell).trim(), dateOrder) : Number(cell);
  });
  return numberColumn(values, kind === "empty" ? "number" : kind);
}

function labelOf(cell: Scalar): string | null {
  if (cell === null) return null;
  if (typeof cell === "string") return cell.normalize("NFC");
  return numberLabel(Number(cell), typeof cell === "boolean" ? "boolean" : "number");
}
