import { quoted, suggestion, UndueError } from "../errors.js";
import { arrowFrames, isArrowBatch } from "./arrow.js";
import type { Frame } from "./frame.js";
import { objectColumns, objectFrame } from "./objects.js";
import type { ColumnRequest, Source } from "./source.js";

/** An Arrow record batch or table, one row object, or an array of row objects. */
export type Rows = object | readonly object[];

/** Something to pull values from: an iterable, or a cursor whose `next()` gives a value, and at the end null. */
export type Pullable<T> = AsyncIterable<T> | Iterable<T> | { next(): Promise<T | null | undefined> };

export function isSource(input: unknown): input is Source {
  return (
    typeof input === "object" &&
    input !== null &&
    (input as Source).kind === "source" &&
    typeof (input as Source).plan === "function"
  );
}

export function iterate<T>(source: Pullable<T>): AsyncIterable<T> | Iterable<T> {
  if (Symbol.asyncIterator in source || Symbol.iterator in source) return source;
  return (async function* () {
    for (let value = await source.next(); value !== null && value !== undefined; value = await source.next())
      yield value;
  })();
}

/** Row objects are large, so few wait at a time. */
const WAITING_ROWS = 8192;

/** Turns a stream of Arrow batches and row objects into frames, in order. */
export class FrameAssembler {
  private readonly seen = new Set<string>();
  private waiting: object[] = [];
  private rowsBefore = 0;

  constructor(
    private readonly requests: ColumnRequest[],
    private readonly origin: string,
  ) {}

  *push(rows: Rows): Iterable<Frame> {
    if (Array.isArray(rows) && isArrowBatch(rows[0])) for (const batch of rows as object[]) yield* this.push(batch);
    else if (isArrowBatch(rows)) {
      yield* this.flush();
      yield* arrowFrames(rows, this.requests, this.origin);
      for (const { name } of this.requests) this.seen.add(name);
      this.rowsBefore += rows.numRows;
    } else
      for (const row of Array.isArray(rows) ? (rows as object[]) : [rows])
        if (this.waiting.push(row) === WAITING_ROWS) yield* this.flush();
  }

  /** The rows that are waiting for a frame to fill. */
  *flush(): Iterable<Frame> {
    const { waiting, seen, requests } = this;
    if (waiting.length === 0) return;
    const frame = objectFrame(waiting, requests, this.origin, this.rowsBefore);
    if (this.unseen() !== undefined) {
      for (const name of objectColumns(waiting)) seen.add(name);
      // The getters of a class are not listed among its keys.
      for (const { name } of requests) if (name in waiting[0] && !(name in Object.prototype)) seen.add(name);
    }
    this.rowsBefore += frame.rows;
    this.waiting = [];
    yield frame;
  }

  /** A row may lack a key, so only at the end is a column known to be absent. */
  *finish(): Iterable<Frame> {
    yield* this.flush();
    const column = this.unseen();
    if (this.rowsBefore === 0 || column === undefined) return;
    const message = `column ${quoted(column)} is in no row of ${this.origin}. ${suggestion(column, [...this.seen])}`;
    throw new UndueError("UNKNOWN_COLUMN", message, { file: this.origin, column });
  }

  private unseen(): string | undefined {
    return this.requests.find(({ name }) => !this.seen.has(name))?.name;
  }
}
