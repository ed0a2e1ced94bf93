import type { RecordBatch, Table } from "apache-arrow";
import { arrowFrames, isArrowBatch } from "../../src/data/arrow.js";
import { FRAME_ROWS, type Frame } from "../../src/data/frame.js";
import { objectColumns, objectFrame } from "../../src/data/objects.js";
import type { ColumnRequest, Source } from "../../src/data/source.js";
import { quoted, suggestion, UndueError } from "../../src/errors.js";
import { stopIfCancelled } from "./unreadable.js";

/** An Arrow batch or table, one row, or several rows. */
type Batch = RecordBatch | Table | object | readonly object[];
type Batches = AsyncIterable<Batch> | Iterable<Batch>;

/**
 * A source from a function that yields Arrow batches or row objects. It is called once a check, with the names
 * of the columns that are needed, and is pulled only as fast as the check goes.
 *
 * @example
 * batchSource("visits", async function* (columns, signal) {
 *   for await (const page of api.pages({ columns, signal })) yield page.rows;
 * });
 */
export function batchSource(name: string, batches: (columns: string[], signal: AbortSignal) => Batches): Source {
  return {
    kind: "source",
    name,
    plan(requests, { signal }) {
      const columns = [...new Set(requests.map((request) => request.name))];
      const read = (): AsyncIterable<Frame> => frames(batches(columns, signal), requests, name, signal);
      return Promise.resolve([{ origin: name, rowsBefore: 0, read }]);
    },
  };
}

async function* frames(
  batches: Batches,
  requests: ColumnRequest[],
  origin: string,
  signal: AbortSignal,
): AsyncGenerator<Frame> {
  const seen = new Set<string>();
  const unseen = (): ColumnRequest | undefined => requests.find(({ name }) => !seen.has(name));
  let waiting: object[] = [];
  let rowsBefore = 0;

  function* flush(): Generator<Frame> {
    if (waiting.length === 0) return;
    const frame = objectFrame(waiting, requests, origin, rowsBefore);
    if (unseen()) {
      for (const name of objectColumns(waiting)) seen.add(name);
      // The getters of a class are not listed among its keys.
      for (const { name } of requests) if (name in waiting[0] && !(name in Object.prototype)) seen.add(name);
    }
    rowsBefore += frame.rows;
    waiting = [];
    yield frame;
  }

  for await (const batch of batches) {
    stopIfCancelled(signal);
    if (isArrowBatch(batch)) {
      yield* flush();
      yield* arrowFrames(batch, requests, origin);
      for (const { name } of requests) seen.add(name);
      rowsBefore += batch.numRows;
    } else {
      for (const row of Array.isArray(batch) ? (batch as object[]) : [batch])
        if (waiting.push(row) === FRAME_ROWS) yield* flush();
    }
  }
  yield* flush();
  const column = unseen()?.name;
  if (rowsBefore > 0 && column !== undefined) {
    const message = `column ${quoted(column)} is in no row of ${origin}. ${suggestion(column, [...seen])}`;
    throw new UndueError("UNKNOWN_COLUMN", message, { file: origin, column });
  }
}
