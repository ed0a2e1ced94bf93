import duckdb, { type Connection, type DataChunk, type Result } from "@duckdb/node-bindings";
import {
  cellText,
  FRAME_ROWS,
  numberColumn,
  type Column,
  type Frame,
  type NumberColumn,
} from "../../../src/data/frame.js";
import { TextBuilder } from "../../../src/data/text-builder.js";
import { grown } from "../../../src/numerics/buffers.js";
import { integerLabels } from "./integers.js";
import type { Selection } from "./selection.js";
import { isValid, pushStrings } from "./strings.js";

interface Cursor {
  result: Result;
  /** Null after the last chunk. */
  next: Promise<DataChunk | null> | null;
}

interface Gatherer {
  /** What a row takes in DuckDB's vector. */
  bytes: number;
  add(data: Uint8Array, validity: Uint8Array | null, rows: number): void;
  finish(): Column;
}

/**
 * Streams `SELECT selections FROM from` as frames. Terminating a thread while one of these native calls is under way
 * aborts the whole process, so a worker must end the iteration before it is stopped.
 */
export async function* queryFrames(
  connection: Connection,
  selections: readonly Selection[],
  from: string,
  expectedRows = 0,
): AsyncGenerator<Frame> {
  const list = selections.map(({ sql }) => sql).join(", ") || "1";
  const statement = await duckdb.prepare(connection, `SELECT ${list} FROM ${from}`);
  let cursor: Cursor | undefined;
  try {
    const result = await duckdb.execute_prepared_streaming(statement);
    cursor = { result, next: fetchAhead(result) };
    while (cursor.next) {
      const capacity = Math.max(0, Math.min(FRAME_ROWS, expectedRows));
      const gatherers = selections.map((selection) => gatherer(selection, capacity));
      const rows = await gatherFrame(cursor, gatherers);
      expectedRows -= rows;
      if (rows > 0) yield { rows, columns: gatherers.map((each) => each.finish()) };
    }
  } finally {
    await cursor?.next?.catch(() => null);
    duckdb.destroy_prepare_sync(statement);
  }
}

/** Takes as many chunks as a frame has room for, and returns their rows. */
async function gatherFrame(cursor: Cursor, gatherers: Gatherer[]): Promise<number> {
  let rows = 0;
  for (const most = FRAME_ROWS - duckdb.vector_size(); cursor.next && rows <= most;) {
    const chunk = await cursor.next;
    const size = chunk ? duckdb.data_chunk_get_size(chunk) : 0;
    cursor.next = size > 0 ? fetchAhead(cursor.result) : null;
    if (chunk && size > 0) gather(chunk, size, gatherers);
    rows += size;
  }
  return rows;
}

/** DuckDB decodes the next chunk while this thread copies the last. A failure waits until the chunk is wanted. */
function fetchAhead(result: Result): Promise<DataChunk | null> {
  const chunk = duckdb.fetch_chunk(result);
  chunk.catch(() => null);
  return chunk;
}

function gather(chunk: DataChunk, rows: number, gatherers: Gatherer[]): void {
  for (let k = 0; k < gatherers.length; k++) {
    const vector = duckdb.data_chunk_get_vector(chunk, k);
    const data = duckdb.vector_get_data(vector, rows * gatherers[k].bytes);
    gatherers[k].add(data, duckdb.vector_get_validity(vector, Math.ceil(rows / 64) * 8), rows);
  }
  // Only a finaliser frees a chunk, but a reset lets go of its strings now.
  duckdb.data_chunk_reset(chunk);
}

function gatherer({ layout, kind }: Selection, capacity: number): Gatherer {
  if (layout === "integer") return integerGatherer(capacity);
  if (layout === "double") return numberGatherer(kind === "boolean" || kind === "time" ? kind : "number", capacity);
  const builder = new TextBuilder(capacity);
  return {
    bytes: 16,
    add: (data, validity, rows) => pushStrings(builder, data, validity, rows),
    finish: () => builder.finish(),
  };
}

/** Calls `visit` with each row that has no value. */
function eachMissing(validity: Uint8Array | null, rows: number, visit: (row: number) => void): void {
  for (let byte = 0; validity && 8 * byte < rows; byte++)
    if (validity[byte] !== 255)
      for (let row = 8 * byte; row < Math.min(rows, 8 * byte + 8); row++) if (!isValid(validity, row)) visit(row);
}

function numberGatherer(type: NumberColumn["type"], capacity: number): Gatherer {
  let values: Float64Array = new Float64Array(capacity);
  let filled = 0;
  return {
    bytes: 8,
    add(data, validity, rows) {
      values = grown(values, filled + rows);
      values.set(new Float64Array(data.buffer, data.byteOffset, rows), filled);
      eachMissing(validity, rows, (row) => (values[filled + row] = NaN));
      filled += rows;
    },
    finish: () => numberColumn(values.subarray(0, filled), type),
  };
}

function integerGatherer(capacity: number): Gatherer {
  let words: Int32Array = new Int32Array(2 * capacity);
  const missing: number[] = [];
  let filled = 0;
  return {
    bytes: 8,
    add(data, validity, rows) {
      words = grown(words, 2 * (filled + rows));
      words.set(new Int32Array(data.buffer, data.byteOffset, 2 * rows), 2 * filled);
      eachMissing(validity, rows, (row) => missing.push(filled + row));
      filled += rows;
    },
    finish() {
      // What DuckDB leaves in such rows is arbitrary, and must not become an entry.
      for (const row of missing) words.fill(0, 2 * row, 2 * row + 2);
      const column = integerLabels(words.subarray(0, 2 * filled));
      for (const row of missing) column.codes[row] = -1;
      return column;
    },
  };
}

/** A small result, as text. */
export async function textRows(connection: Connection, names: string[], from: string): Promise<string[][]> {
  const selections = names.map((name) => ({ sql: `${name}::VARCHAR`, layout: "string", kind: "text" }) as const);
  const result: string[][] = [];
  for await (const { rows, columns } of queryFrames(connection, selections, from))
    for (let row = 0; row < rows; row++) result.push(columns.map((column) => cellText(column, row) ?? ""));
  return result;
}
