import { UndueError } from "../../../src/errors.js";
import { grown } from "../../../src/numerics/buffers.js";
import { FieldIndex } from "../../../src/numerics/simd/fields.js";

const TAB = 9;
const LINE_FEED = 10;
const RETURN = 13;
const SPACE = 32;
const QUOTE = 34;

const SCAN_BYTES = 1 << 16;

/** Without a bound, one unclosed quote would pull the rest of the file into memory. */
const LONGEST_ROW = 16 << 20;

export const isGraphic = (byte: number): boolean => byte > SPACE && byte < 128;
const isNoBreak = (bytes: Buffer, at: number): boolean => bytes[at] === 0xc2 && bytes[at + 1] === 0xa0;
const isPadding = (byte: number): boolean => byte === SPACE || byte === TAB || byte === 0;

/** A place between two rows: its byte offset, and the number of the line that starts there. */
export interface Position {
  offset: number;
  line: number;
}

/**
 * Splits UTF-8 into rows and fields by RFC 4180, with any line end, allocating nothing per row. With a negative
 * delimiter each line is one field, and quotes mean nothing.
 */
export class Tokenizer {
  /** After `next`, field k is `bytes[starts[k]..ends[k]]`, without its quotes. */
  bytes: Buffer = Buffer.alloc(0);
  starts: Int32Array = new Int32Array(64);
  ends: Int32Array = new Int32Array(64);
  fields = 0;
  /** The line on which the row starts. */
  line = 0;
  private at = 0;
  private offset: number;
  private nextLine: number;
  private ended = false;
  /** What `bytes` lies in. */
  private space: Buffer = Buffer.alloc(0);
  /** A kernel splits the simple rows, many at a time. The next is row `indexRow` of those that start at `indexStart`. */
  private readonly index = new FieldIndex();
  private readonly takesIndex: boolean;
  private indexStart = 0;
  private indexRow = 0;
  private nextScan = 0;
  /** Where the row's fields begin in the index, or -1 if it did not come from there. */
  private firstField = -1;

  constructor(
    private readonly origin: string,
    private readonly delimiter: number,
    start: Position,
  ) {
    this.offset = start.offset;
    this.nextLine = start.line;
    this.takesIndex = ",;|\t".includes(String.fromCharCode(delimiter));
  }

  /** Where the next row starts. */
  get position(): Position {
    return { offset: this.offset + this.at, line: this.nextLine };
  }

  /** Adds input; null says that there is no more. */
  push(chunk: Uint8Array | null): void {
    if (chunk === null) return void (this.ended = true);
    if (this.bytes.length - this.at > LONGEST_ROW)
      throw this.malformed(this.nextLine, "starts a row of over 16 MB. Look there for a quote that is never closed.");
    const length = this.bytes.length - this.at + chunk.length;
    if (length > this.space.length) this.space = Buffer.allocUnsafeSlow(Math.ceil(1.5 * length));
    this.space.set(chunk, this.bytes.copy(this.space, 0, this.at));
    this.bytes = this.space.subarray(0, length);
    this.offset += this.at;
    this.at = this.nextScan = this.index.rows = 0;
  }

  /** Moves to the next row, or returns false if the input so far holds no complete one. */
  next(): boolean {
    if (this.indexRow >= this.index.rows && this.takesIndex && this.at >= this.nextScan) this.scan();
    this.firstField = -1;
    return this.indexRow < this.index.rows ? this.nextFromIndex() : this.nextByBytes();
  }

  /** A field's value, if it is known to be a number of only a sign, digits and a point. Otherwise NaN. */
  plainNumber(field: number): number {
    return this.firstField < 0 ? NaN : this.index.values[this.firstField + field];
  }

  /** For a field that has a `plainNumber`: the place in `bytes` of its decimal point, or -1. */
  pointOf(field: number): number {
    const point = this.index.places[3 * (this.firstField + field) + 2];
    return point < 0 ? -1 : this.indexStart + point;
  }

  private scan(): void {
    const { index, at } = this;
    index.scan(this.bytes.subarray(at, at + SCAN_BYTES), this.delimiter);
    this.indexStart = at;
    this.indexRow = 0;
    // Where it stops early, more such rows are likely to follow.
    if (index.rows === 0 || index.bounds[2 * index.rows - 1] < SCAN_BYTES / 2) this.nextScan = at + SCAN_BYTES;
  }

  private nextFromIndex(): true {
    const {
      indexStart,
      index: { bounds, places },
    } = this;
    const row = this.indexRow++;
    const first = (this.firstField = row === 0 ? 0 : bounds[2 * row - 2]);
    const fields = (this.fields = bounds[2 * row] - first);
    const starts = (this.starts = grown(this.starts, fields));
    const ends = (this.ends = grown(this.ends, fields));
    for (let k = 0, at = 3 * first; k < fields; k++, at += 3) {
      starts[k] = indexStart + places[at];
      ends[k] = indexStart + places[at + 1];
    }
    this.at = indexStart + bounds[2 * row + 1];
    this.line = this.nextLine++;
    return true;
  }

  private nextByBytes(): boolean {
    const { bytes, delimiter, ended } = this;
    const length = bytes.length;
    let at = this.at;
    if (at === length) return false;
    let fields = 0;
    let breaks = 0;
    let escaped = false;
    for (; ; at++) {
      if (fields === this.starts.length) {
        this.starts = grown(this.starts, fields + 1);
        this.ends = grown(this.ends, fields + 1);
      }
      let initial = at < length ? bytes[at] : 0;
      while (initial === SPACE && delimiter !== SPACE) initial = ++at < length ? bytes[at] : 0;
      if (initial === QUOTE && delimiter >= 0) {
        const opened = this.nextLine + breaks;
        this.starts[fields] = ++at;
        for (; ; at++) {
          if (at >= length && !ended) return false;
          if (at >= length) throw this.malformed(opened, 'opens a quote that is never closed. Add the closing ".');
          const byte = bytes[at];
          if (byte === QUOTE) {
            if (at + 1 === length || bytes[at + 1] !== QUOTE) break;
            escaped = true;
            at++;
          } else if (byte === RETURN || (byte === LINE_FEED && bytes[at - 1] !== RETURN)) breaks++;
        }
        this.ends[fields++] = at++;
        if (delimiter !== SPACE) while (at < length && bytes[at] === SPACE) at++;
        if (at < length && bytes[at] !== delimiter && bytes[at] !== LINE_FEED && bytes[at] !== RETURN)
          throw this.malformed(
            opened,
            'has a quoted field that goes on after its closing quote. Write a " inside it as "".',
          );
      } else {
        this.starts[fields] = at;
        for (; at < length; at++) {
          const byte = bytes[at];
          if (byte === delimiter || (byte <= RETURN && (byte === LINE_FEED || byte === RETURN))) break;
        }
        this.ends[fields++] = at;
      }
      if (at === length || bytes[at] !== delimiter) break;
    }
    // A return at the end of the input so far may be half of a line end.
    if (!ended && (at === length || (at + 1 === length && bytes[at] === RETURN))) return false;
    if (at < length) at += bytes[at] === RETURN && at + 1 < length && bytes[at + 1] === LINE_FEED ? 2 : 1;
    this.fields = fields;
    if (escaped) this.unescape();
    this.at = at;
    this.line = this.nextLine;
    this.nextLine += breaks + 1;
    return true;
  }

  text(field: number): string {
    return this.bytes.toString("utf8", this.starts[field], this.ends[field]);
  }

  /** Narrows a field to leave out spaces, tabs, no-break spaces and padding NULs at its ends. */
  trim(field: number): void {
    const { bytes } = this;
    let from = this.starts[field];
    let to = this.ends[field];
    while (from < to && (isPadding(bytes[from]) || (to - from > 1 && isNoBreak(bytes, from))))
      from += isPadding(bytes[from]) ? 1 : 2;
    while (from < to && (isPadding(bytes[to - 1]) || (to - from > 1 && isNoBreak(bytes, to - 2))))
      to -= isPadding(bytes[to - 1]) ? 1 : 2;
    this.starts[field] = from;
    this.ends[field] = to;
  }

  /** Whether the row holds nothing but delimiters and spaces. */
  isEmpty(): boolean {
    if (this.starts[0] < this.ends[0] && isGraphic(this.bytes[this.starts[0]])) return false;
    for (let field = 0; field < this.fields; field++) {
      this.trim(field);
      if (this.starts[field] < this.ends[field]) return false;
    }
    return true;
  }

  malformed(line: number, problem: string): UndueError {
    return new UndueError("UNREADABLE_INPUT", `line ${line} of ${this.origin} ${problem}`, { file: this.origin });
  }

  /** Halves doubled quotes in place, which must wait until the row is complete and will not be scanned again. */
  private unescape(): void {
    const { bytes, starts, ends } = this;
    for (let k = 0; k < this.fields; k++) {
      if (starts[k] === this.at || bytes[starts[k] - 1] !== QUOTE) continue;
      let to = starts[k];
      for (let from = to; from < ends[k]; from++) if ((bytes[to++] = bytes[from]) === QUOTE) from++;
      ends[k] = to;
    }
  }
}
