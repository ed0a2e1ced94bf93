import { canonical, Dictionary, hashBytes } from "../data/dictionary.js";
import { FRAME_ROWS, type TextColumn } from "../data/frame.js";
import { orderByCode, splitRows, takeRows } from "../data/reshape.js";
import type { Task } from "../execution/executor.js";
import { loadColumn, loadJoined, packed, rowsOf, storeFrames, type Piece } from "../execution/piece.js";
import { tracked, type Runtime } from "../execution/runtime.js";
import { grown } from "../numerics/buffers.js";
import { runStarts } from "../numerics/simd/columns.js";
import { isSorted, keyRunsTask, type KeyRuns } from "./sorted.js";

/** Smaller pieces are merged, so that a pass has few tasks. */
const SMALL = 4096;
const BUCKET_ROWS = 1.5 * FRAME_ROWS;
const MOST_BUCKETS = 256;
/** Checking that clusters are already together needs a table of keys. Past this size, shuffling takes less memory. */
const KEY_BYTES = 96 * 2 ** 20;

type Inside = Pick<KeyRuns, "from" | "to">;

function bucketsOf({ codes, offsets, bytes }: TextColumn, buckets: number, salt: number): Int32Array {
  const found = new Int32Array(codes.length);
  for (let row = 0; row < codes.length; row++)
    found[row] =
      row > 0 && codes[row] === codes[row - 1]
        ? found[row - 1]
        : hashBytes(bytes, offsets[codes[row]], offsets[codes[row] + 1], salt) % buckets;
  return found;
}

/** Splits rows by the hash of their key. A bucket without rows gives null. */
export const scatterTask: Task<{ pieces: Piece[]; key: number; buckets: number; salt: number }, (Piece | null)[]> = {
  name: "scatter",
  run({ pieces, key, buckets, salt }, { store }) {
    const frame = loadJoined(store, pieces);
    const { order, starts } = orderByCode(bucketsOf(frame.columns[key] as TextColumn, buckets, salt), buckets);
    const frames = splitRows(frame, order, starts);
    return storeFrames(store, frames).map((piece) => (piece.to > 0 ? piece : null));
  },
};

/** Joins pieces into one in which each cluster's rows are together, and in input order. */
export const gatherTask: Task<{ pieces: Piece[]; key?: number }, Piece> = {
  name: "gather",
  run({ pieces, key }, { store }) {
    const frame = loadJoined(store, pieces);
    if (key === undefined) return storeFrames(store, [frame])[0];
    const keys = canonical(frame.columns[key] as TextColumn);
    const { order } = orderByCode(keys.codes, keys.offsets.length - 1);
    return storeFrames(store, [takeRows({ rows: frame.rows, columns: frame.columns.with(key, keys) }, order)])[0];
  },
};

async function gatherAll(buckets: Piece[][], key: number | undefined, runtime: Runtime): Promise<Piece[]> {
  const outputs = runtime.executor(rowsOf(buckets.flat())).map(
    gatherTask,
    buckets.map((pieces) => ({ pieces, key })),
  );
  const gathered: Piece[] = [];
  for await (const piece of tracked(runtime, "grouping", buckets.length, outputs)) gathered.push(piece);
  return gathered;
}

/** An out-of-core shuffle by key hash. A bucket that is still too large is shuffled again with another hash. */
async function shuffle(pieces: Piece[], key: number, runtime: Runtime, releases = false, salt = 1): Promise<Piece[]> {
  const rows = rowsOf(pieces);
  const release = (): void => runtime.store.release(releases ? pieces.map((piece) => piece.ref) : []);
  if (rows <= 2 * BUCKET_ROWS) return gatherAll(rows > 0 ? [pieces] : [], key, runtime).finally(release);
  const count = Math.min(MOST_BUCKETS, Math.ceil(rows / BUCKET_ROWS));
  const buckets = Array.from({ length: count }, (): Piece[] => []);
  const inputs = packed(pieces, 2 * FRAME_ROWS).map((pack) => ({ pieces: pack, key, buckets: count, salt }));
  for await (const parts of tracked(
    runtime,
    "grouping",
    inputs.length,
    runtime.executor(rows).map(scatterTask, inputs),
  ))
    parts.forEach((part, bucket) => part && buckets[bucket].push(part));
  release();
  // A bucket that holds most of the rows is one huge cluster, which no hash splits.
  const isLarge = (bucket: Piece[]): boolean => rowsOf(bucket) > 4 * BUCKET_ROWS && rowsOf(bucket) < 0.9 * rows;
  const grouped = await gatherAll(
    buckets.filter((bucket) => bucket.length > 0 && !isLarge(bucket)),
    key,
    runtime,
  );
  for (const bucket of buckets.filter(isLarge)) grouped.push(...(await shuffle(bucket, key, runtime, false, salt + 1)));
  runtime.store.release(buckets.flat().map((piece) => piece.ref));
  return grouped;
}

/**
 * Whether every cluster inside a piece, that is between its first and its last, has all its rows in that one run. Also
 * false if there are too many keys to check.
 */
async function areApart(pieces: Piece[], insides: Inside[], key: number, runtime: Runtime): Promise<boolean> {
  const keys = new Dictionary();
  let isInside: Uint8Array = new Uint8Array(1024);
  for (const [i, { from, to }] of insides.entries()) {
    await runtime.pause();
    const column = loadColumn(runtime.store, pieces[i], key) as TextColumn;
    isInside = grown(isInside, keys.size + column.codes.length);
    for (const row of runStarts(column.codes).subarray(0, -1)) {
      const known = keys.size;
      const entry = keys.entry(column, column.codes[row]);
      const inside = row >= from && row < to;
      if (entry < known && (inside || isInside[entry])) return false;
      if (inside) isInside[entry] = 1;
    }
    if (keys.byteLength > KEY_BYTES) return false;
  }
  return true;
}

/**
 * Splits input whose clusters are already together; null if they are scattered. `whole` has the inside of each large
 * piece, which can stay where it is. `loose` has the rows still to be grouped: small pieces, and the first and last
 * cluster of each large one, which may continue in another piece.
 */
async function splitGrouped(
  pieces: Piece[],
  key: number,
  runtime: Runtime,
): Promise<{ whole: Piece[]; loose: Piece[] } | null> {
  const runs: KeyRuns[] = [];
  const inputs = packed(pieces, 4 * FRAME_ROWS).map((pack) => ({ pieces: pack, key }));
  for await (const some of runtime.executor(inputs.length > 1 ? rowsOf(pieces) : 0).map(keyRunsTask, inputs))
    for (const one of some) runs.push(one);
  const insides = runs.map(({ from, to }, i): Inside => {
    const rows = pieces[i].to - pieces[i].from;
    return to - from < SMALL ? { from: rows, to: rows } : { from, to };
  });
  if (!isSorted(runs) && !(await areApart(pieces, insides, key, runtime))) return null;
  const [whole, loose]: Piece[][] = [[], []];
  pieces.forEach((piece, i) => {
    const { from, to } = insides[i];
    loose.push({ ...piece, to: piece.from + from });
    if (from === to) return;
    whole.push({ ...piece, from: piece.from + from, to: piece.from + to });
    loose.push({ ...piece, from: piece.from + to });
  });
  return { whole, loose };
}

/**
 * Rearranges rows into pieces of whole clusters, with a cluster's rows together and under one code of the `key` column.
 * Without a key, each row is a cluster. `releases` lets it free the given pieces if it has copied all their rows.
 */
export async function regroup(
  pieces: Piece[],
  key: number | undefined,
  runtime: Runtime,
  releases: boolean,
): Promise<Piece[]> {
  if (key === undefined) {
    const isSmall = (piece: Piece): boolean => piece.to - piece.from < SMALL;
    return [
      ...pieces.filter((piece) => !isSmall(piece)),
      ...(await gatherAll(packed(pieces.filter(isSmall), FRAME_ROWS), key, runtime)),
    ];
  }
  if (rowsOf(pieces) < SMALL) return shuffle(pieces, key, runtime);
  const split = await splitGrouped(
    pieces.filter((piece) => piece.to > piece.from),
    key,
    runtime,
  );
  if (split) return [...split.whole, ...(await shuffle(split.loose, key, runtime))];
  return shuffle(pieces, key, runtime, releases);
}
