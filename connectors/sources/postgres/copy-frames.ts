import { FRAME_ROWS, numberColumn, type Frame } from "../../../src/data/frame.js";
import { TextBuilder } from "../../../src/data/text-builder.js";
import type { Layout } from "./selection.js";

/** The signature, the flags, and the length of the header's extension. */
const HEADER_BYTES = 19;
/** PostgreSQL counts time from 2000-01-01. */
const EPOCH_DAYS = 10_957;
const MICROSECONDS_A_DAY = 86_400e6;
const INT_MAX = 2 ** 31 - 1;
/** A frame of long texts is closed early. */
const FRAME_BYTES = 32 << 20;
const TYPES = { double: "number", boolean: "boolean", date: "time", timestamp: "time" } as const;

function numberAt(view: DataView, at: number, layout: Layout): number {
  if (layout === "double") return view.getFloat64(at);
  if (layout === "boolean") return view.getUint8(at);
  const high = view.getInt32(at);
  // The extreme integers stand for infinity.
  if (high === INT_MAX || high === -INT_MAX - 1) return high * Infinity;
  if (layout === "date") return high + EPOCH_DAYS;
  return (high * 2 ** 32 + view.getUint32(at + 4) + EPOCH_DAYS * MICROSECONDS_A_DAY) / MICROSECONDS_A_DAY;
}

/** Where the row at `at` ends or, if that is beyond the view, a position that it reaches at least. */
function rowEnd(view: DataView, at: number, fields: number): number {
  let end = at + 2;
  for (let k = 0; k < fields; k++) {
    if (end + 4 > view.byteLength) return end + 4;
    end += 4 + Math.max(0, view.getInt32(end));
  }
  return end;
}

class FrameBuilder {
  private readonly columns: (Float64Array | TextBuilder)[];
  rows = 0;
  private size = 0;

  constructor(private readonly layouts: readonly Layout[]) {
    this.columns = layouts.map((layout) => (layout === "text" ? new TextBuilder() : new Float64Array(FRAME_ROWS)));
  }

  get full(): boolean {
    return this.rows === FRAME_ROWS || this.size >= FRAME_BYTES;
  }

  addRow(bytes: Uint8Array, view: DataView, start: number): void {
    let at = start + 2;
    for (let k = 0; k < this.columns.length; k++) {
      const column = this.columns[k];
      const length = view.getInt32(at);
      at += 4;
      if (column instanceof Float64Array) column[this.rows] = length < 0 ? NaN : numberAt(view, at, this.layouts[k]);
      else if (length < 0) column.pushMissing();
      else column.pushBytes(bytes, at, at + length);
      if (length > 0) at += length;
    }
    this.rows++;
    this.size += at - start;
  }

  finish(): Frame {
    const columns = this.columns.map((column, k) =>
      column instanceof TextBuilder
        ? column.finish()
        : numberColumn(column.subarray(0, this.rows), TYPES[this.layouts[k] as keyof typeof TYPES]),
    );
    return { rows: this.rows, columns };
  }
}

/** Decodes the output of `COPY ... (FORMAT binary)`, in chunks cut anywhere. It throws unless the trailer arrives. */
export async function* copyFrames(chunks: AsyncIterable<Buffer>, layouts: readonly Layout[]): AsyncIterable<Frame> {
  let builder = new FrameBuilder(layouts);
  let pending: Buffer[] = [];
  let [held, needed] = [0, HEADER_BYTES];
  let [started, ended] = [false, false];
  for await (const chunk of chunks) {
    pending.push(chunk);
    held += chunk.length;
    if (held < needed) continue;
    const bytes = Buffer.concat(pending);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let at = started ? 0 : HEADER_BYTES + view.getInt32(HEADER_BYTES - 4);
    if (at > bytes.length) continue;
    started = true;
    needed = 2;
    while (at + 2 <= bytes.length) {
      ended = view.getInt16(at) === -1;
      if (ended) break;
      const end = rowEnd(view, at, layouts.length);
      if (end > bytes.length) {
        needed = end - at;
        break;
      }
      builder.addRow(bytes, view, at);
      at = end;
      if (!builder.full) continue;
      yield builder.finish();
      builder = new FrameBuilder(layouts);
    }
    pending = [bytes.subarray(at)];
    held = bytes.length - at;
  }
  if (!ended) throw new Error("the rows stopped before their end");
  if (builder.rows > 0) yield builder.finish();
}
