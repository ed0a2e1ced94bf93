import { numberColumn, type Column, type Frame, type NumberColumn } from "../data/frame.js";
import { concatFrames, sliceFrame, withCodes } from "../data/reshape.js";
import type { Scratch } from "./scratch.js";
import type { Range, Store, StoredArray, StoreRef } from "./store.js";

/** Some rows of a staged frame in the store. Its first column plus `rowBase` gives their row numbers in the input. */
export interface Piece {
  ref: StoreRef;
  types: (NumberColumn["type"] | "text")[];
  /** The rows of the stored frame. */
  stored: number;
  from: number;
  to: number;
  rowBase: number;
  /** The numbers in the input of rows that are set aside, in ascending lists. Others' numbers may be among them. */
  without?: Float64Array[];
}

export const rowsOf = (pieces: Piece[]): number => pieces.reduce((sum, piece) => sum + piece.to - piece.from, 0);

export function storeFrames(store: Store, frames: Frame[]): Piece[] {
  const arraysOf = (column: Column): StoredArray[] =>
    column.kind === "text" ? [column.codes, column.offsets, column.bytes] : [column.values];
  return store.put(frames.map((frame) => frame.columns.flatMap(arraysOf))).map((ref, i) => ({
    ref,
    types: frames[i].columns.map((column) => (column.kind === "text" ? "text" : column.type)),
    stored: frames[i].rows,
    from: 0,
    to: frames[i].rows,
    rowBase: 0,
  }));
}

function columnsOf(types: Piece["types"], arrays: StoredArray[]): Column[] {
  let next = 0;
  return types.map((type): Column =>
    type === "text"
      ? {
          kind: "text",
          codes: arrays[next++] as Int32Array,
          offsets: arrays[next++] as Int32Array,
          bytes: arrays[next++] as Uint8Array,
        }
      : numberColumn(arrays[next++] as Float64Array, type),
  );
}

/** A piece's columns, or those from `first` up to `last`. */
export function loadPiece(store: Store, piece: Piece, first = 0, last = piece.types.length, scratch?: Scratch): Frame {
  const arraysBefore = (column: number): number =>
    piece.types.slice(0, column).reduce((sum, type) => sum + (type === "text" ? 3 : 1), 0);
  const arrays = store.get(piece.ref, arraysBefore(first), arraysBefore(last), scratch);
  return sliceFrame({ rows: 0, columns: columnsOf(piece.types.slice(first, last), arrays) }, piece.from, piece.to);
}

/** For a few rows of a stored frame: the rest is neither read nor kept in memory. */
function copyPiece(store: Store, { ref, types, from, to }: Piece): Frame {
  const ranges = types.flatMap((type): Range[] => (type === "text" ? [[from, to], null, null] : [[from, to]]));
  const columns = columnsOf(types, store.slice(ref, ranges));
  return {
    rows: to - from,
    columns: columns.map((column) => (column.kind === "text" ? withCodes(column, column.codes) : column)),
  };
}

export function loadColumn(store: Store, piece: Piece, column: number): Column {
  return loadPiece(store, piece, column, column + 1).columns[0];
}

function plus(values: Float64Array, amount: number): Float64Array {
  const sums = new Float64Array(values.length);
  for (let i = 0; i < sums.length; i++) sums[i] = values[i] + amount;
  return sums;
}

/** A piece's frame with the true row numbers in the first column. */
export function numbered(frame: Frame, rowBase: number): Frame {
  if (rowBase === 0) return frame;
  const numbers = plus((frame.columns[0] as NumberColumn).values, rowBase);
  return { rows: frame.rows, columns: frame.columns.with(0, numberColumn(numbers)) };
}

export const loadNumbered = (store: Store, piece: Piece): Frame => numbered(loadPiece(store, piece), piece.rowBase);

/** Pieces as one frame, with the true row numbers. */
export function loadJoined(store: Store, pieces: Piece[]): Frame {
  const load = (piece: Piece): Frame =>
    (2 * (piece.to - piece.from) < piece.stored ? copyPiece : loadPiece)(store, piece);
  return concatFrames(pieces.map((piece) => numbered(load(piece), piece.rowBase)));
}

/** Consecutive pieces, in lists of about this many rows at most. */
export function packed(pieces: Piece[], rows: number): Piece[][] {
  const packs: Piece[][] = [];
  let filled = Infinity;
  for (const piece of pieces) {
    if (filled + piece.to - piece.from > rows) {
      packs.push([]);
      filled = 0;
    }
    packs[packs.length - 1].push(piece);
    filled += piece.to - piece.from;
  }
  return packs;
}
