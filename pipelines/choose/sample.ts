import { setImmediate } from "node:timers/promises";
import { UndueError } from "../../src/errors.js";
import {
  entryText,
  numberLabel,
  parseFilter,
  Random,
  requestsIn,
  rowsWhere,
  takeRows,
  type Column,
  type ColumnRequest,
  type Frame,
} from "../../src/host.js";
import type { Cell, Sample, SampledColumn } from "../../src/profile/index.js";
import type { Table } from "./table.js";

const MOST_ROWS = 100_000;
const MOST_CELLS = 2_000_000;
/** Text is cut to this length, so that a column of documents takes little room. */
const LONGEST_TEXT = 200;

export interface Drawing {
  names: string[];
  /** Columns whose failure to be read is an error. */
  needed: string[];
  where?: string;
  /** Columns to read as they are written, since some of their cells are not of their type. */
  asWritten?: string[];
  /** Takes this share of the clusters, each with all its rows, in place of single rows. */
  clusters?: { column: string; share: number };
  signal: AbortSignal;
}

/** Reads a column's cells, and decodes each text once. */
function cellsOf(column: Column): (row: number) => Cell {
  if (column.kind === "number") return (row) => (Number.isNaN(column.values[row]) ? null : column.values[row]);
  const texts = new Map<number, string>();
  return (row) => {
    const code = column.codes[row];
    if (code < 0) return null;
    if (!texts.has(code)) {
      const text = entryText(column, code);
      // A slice would keep the whole of a long string alive; joining its characters makes a copy.
      texts.set(code, text.length > LONGEST_TEXT ? text.slice(0, LONGEST_TEXT).split("").join("") : text);
    }
    return texts.get(code) || null;
  };
}

/** A number in [0, 1) that depends only on the key: FNV-1a, then the finaliser of MurmurHash3. */
function lotOf(key: Cell): number {
  const text = String(key);
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) / 2 ** 32;
}

/** The frames of the named columns, with only the rows that meet the condition. */
async function* framesWhere(table: Table, { names, where: condition, asWritten }: Drawing): AsyncIterable<Frame> {
  const values = names.map((name): ColumnRequest => ({ name, as: asWritten?.includes(name) ? "label" : "value" }));
  if (condition === undefined) {
    yield* table.frames(values);
    return;
  }
  const filter = parseFilter(condition);
  const requests = [...values, ...requestsIn(filter)];
  for await (const frame of table.frames(requests)) yield takeRows(frame, rowsWhere(filter, frame, requests));
}

/** Vitter's algorithm R: every row is as likely to be kept as any other, so the order of the table does not matter. */
async function reservoir(table: Table, drawing: Drawing): Promise<Omit<Sample, "unreadable">> {
  const { names, clusters, asWritten, signal } = drawing;
  const capacity = Math.min(MOST_ROWS, Math.ceil(MOST_CELLS / names.length));
  const columns = names.map((name): SampledColumn => ({
    name,
    type: "number",
    cells: [],
    isAsWritten: asWritten?.includes(name),
  }));
  const positions: number[] = [];
  const random = new Random(1, "sample");
  const key = clusters ? names.indexOf(clusters.column) : -1;
  let [tableRows, offered] = [0, 0];
  for await (const frame of framesWhere(table, drawing)) {
    await setImmediate();
    signal.throwIfAborted();
    const readers = columns.map((column, k) => {
      const read = frame.columns[k];
      if (read.kind === "number" && read.type !== "number") column.type = read.type;
      return cellsOf(read);
    });
    for (let row = 0; row < frame.rows; row++) {
      if (clusters && lotOf(readers[key](row)) >= clusters.share) continue;
      const slot = offered++ < capacity ? offered - 1 : Math.floor(random.uniform() * offered);
      if (slot >= capacity) continue;
      positions[slot] = tableRows + row;
      for (let k = 0; k < columns.length; k++) columns[k].cells[slot] = readers[k](row);
    }
    tableRows += frame.rows;
  }
  const order = [...positions.keys()].sort((a, b) => positions[a] - positions[b]);
  for (const column of columns) {
    const cells = order.map((slot) => column.cells[slot]);
    // A column may come as numbers in one frame and as text in the next.
    const hasText = cells.some((cell) => typeof cell === "string");
    column.cells = hasText
      ? cells.map((cell) => (typeof cell === "number" ? numberLabel(cell, column.type) : cell))
      : cells;
  }
  return { columns, rows: order.length, tableRows };
}

/** Reads the whole table and keeps a bounded sample. One column of lists must not cost the others. */
export async function drawSample(table: Table, drawing: Drawing): Promise<Sample> {
  const [unreadable, asWritten]: string[][] = [[], []];
  for (let { names } = drawing; ; names = names.filter((name) => !unreadable.includes(name))) {
    try {
      return { ...(await reservoir(table, { ...drawing, names, asWritten })), unreadable };
    } catch (error) {
      // One cell that is no date does not cost its column either.
      const stray = error instanceof UndueError && error.code === "STRAY_TEXT" ? error.place.column : undefined;
      if (stray !== undefined && names.includes(stray) && !asWritten.includes(stray)) {
        asWritten.push(stray);
        continue;
      }
      const column = error instanceof UndueError ? error.place.column : undefined;
      if (column === undefined || !names.includes(column) || drawing.needed.includes(column) || names.length === 1)
        throw error;
      unreadable.push(column);
    }
  }
}
