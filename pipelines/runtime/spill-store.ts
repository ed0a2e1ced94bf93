import { randomUUID } from "node:crypto";
import { closeSync, mkdirSync, openSync, readSync, rm, writeSync, writevSync } from "node:fs";
import { join } from "node:path";
import { messageOf, UndueError } from "../../src/errors.js";
import type { Store, StoredArray, StoreRef } from "../../src/execution/store.js";
import { memoryStore, type Range } from "../../src/execution/store.js";

/** What every thread of a run needs to open the same store. */
export interface StoreSettings {
  folder: string;
  /** One number in shared memory: the bytes that may still be kept in memory. */
  budget: BigInt64Array;
}

const TYPES = [Float64Array, Int32Array, Uint8Array];

interface FileRef extends StoreRef {
  path: string;
  /** For each array: its position in TYPES, its offset in the file, and its length. */
  layout: number[];
}

const padded = (array: StoredArray): number => Math.ceil(array.byteLength / 8) * 8;
const typeOf = (array: StoredArray): number => TYPES.findIndex((type) => array instanceof type);
const view = (type: number, buffer: ArrayBufferLike, offset: number, length: number): StoredArray =>
  new TYPES[type](buffer as ArrayBuffer, offset, length);

const bytesIn = (groups: StoredArray[][]): number => groups.flat().reduce((sum, array) => sum + padded(array), 0);

/** Takes bytes from the budget, if it has them. */
function spends(budget: BigInt64Array, bytes: number): boolean {
  if (Atomics.sub(budget, 0, BigInt(bytes)) >= bytes) return true;
  Atomics.add(budget, 0, BigInt(bytes));
  return false;
}

function inSharedMemory(groups: StoredArray[][]): StoreRef[] {
  const buffer = new SharedArrayBuffer(bytesIn(groups));
  let offset = 0;
  return groups.map((arrays) => ({
    arrays: arrays.map((array) => {
      const copy = view(typeOf(array), buffer, offset, array.length);
      copy.set(array);
      offset += padded(array);
      return copy;
    }),
  }));
}

export function cannotWrite(folder: string, error: unknown, isShared = false): UndueError {
  const remedy = isShared
    ? "Give --shared a folder that exists, may be written to, and has room."
    : "Free some space, set TMPDIR, or raise --memory.";
  return new UndueError(
    "RUN_FAILED",
    `cannot write temporary data to ${folder}: ${messageOf(error)}. ${remedy}`,
    {},
    { cause: error },
  );
}

/** The run's private folder, which is made when it is first needed. */
export function madeFolder(folder: string): string {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    return folder;
  } catch (error) {
    throw cannotWrite(folder, error);
  }
}

const PADDING = new Uint8Array(8);

/** Many arrays go in one call, which may take only some of their bytes. */
function writeAll(file: number, parts: StoredArray[]): void {
  let written = parts.length > 0 ? writevSync(file, parts) : 0;
  for (const part of parts) {
    while (written < part.byteLength) written += writeSync(file, part, written, part.byteLength - written);
    written -= part.byteLength;
  }
}

function inFile(groups: StoredArray[][], folder: string, isShared = false): FileRef[] {
  const path = join(folder, randomUUID());
  let file: number | undefined;
  try {
    file = openSync(path, "wx");
    const parts = groups.flat().flatMap((array) => [array, PADDING.subarray(0, padded(array) - array.byteLength)]);
    writeAll(
      file,
      parts.filter((part) => part.length > 0),
    );
    let offset = 0;
    return groups.map((arrays) => ({
      path,
      layout: arrays.flatMap((array) => [typeOf(array), (offset += padded(array)) - padded(array), array.length]),
    }));
  } catch (error) {
    throw cannotWrite(folder, error, isShared);
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

function withFile<Result>(path: string, use: (file: number) => Result): Result {
  const file = openSync(path, "r");
  try {
    return use(file);
  } finally {
    closeSync(file);
  }
}

function readBytes(file: number, start: number, length: number): ArrayBufferLike {
  const bytes = Buffer.allocUnsafeSlow(length);
  for (let done = 0; done < length;) {
    const read = readSync(file, bytes, done, length - done, start + done);
    if (read === 0)
      throw new UndueError("RUN_FAILED", "a temporary file was cut short. Check its disk, and run again.");
    done += read;
  }
  return bytes.buffer;
}

function fromFile({ path, layout }: FileRef, from: number, to: number): StoredArray[] {
  const start = layout[3 * from + 1];
  const end = layout[3 * to - 2] + layout[3 * to - 1] * TYPES[layout[3 * to - 3]].BYTES_PER_ELEMENT;
  const buffer = withFile(path, (file) => readBytes(file, start, end - start));
  return Array.from({ length: to - from }, (_, i) => {
    const [type, offset, length] = layout.slice(3 * (from + i));
    return view(type, buffer, offset - start, length);
  });
}

function slicesOfFile({ path, layout }: FileRef, ranges: Range[]): StoredArray[] {
  return withFile(path, (file) =>
    ranges.map((range, i) => {
      const [type, offset, length] = layout.slice(3 * i);
      const [[from, to], size] = [range ?? [0, length], TYPES[type].BYTES_PER_ELEMENT];
      return view(type, readBytes(file, offset + from * size, (to - from) * size), 0, to - from);
    }),
  );
}

const reading: Omit<Store, "put"> = {
  get: (ref, from = 0, to) =>
    ref.arrays?.slice(from, to) ?? fromFile(ref as FileRef, from, to ?? (ref as FileRef).layout.length / 3),
  slice: (ref, ranges) => (ref.arrays ? memoryStore.slice(ref, ranges) : slicesOfFile(ref as FileRef, ranges)),
  release(refs) {
    for (const path of new Set(refs.filter((ref) => !ref.arrays).map((ref) => (ref as FileRef).path)))
      // Deleting can wait on the disk, and the run need not. What is left goes with the folder.
      rm(path, { force: true }, () => undefined);
  },
};

/** Keeps all data in files that other machines can read. It never makes the folder, which is gone once the run is over. */
export const sharedStore = (folder: string): Store => ({ put: (groups) => inFile(groups, folder, true), ...reading });

/**
 * Keeps data in memory that all threads share while the budget lasts, and after that in files. Released memory
 * does not return to the budget, because only each thread's garbage collector knows when it is really free.
 */
export function spillStore({ folder, budget }: StoreSettings): Store {
  return {
    put: (groups) => (spends(budget, bytesIn(groups)) ? inSharedMemory(groups) : inFile(groups, madeFolder(folder))),
    ...reading,
  };
}

/** When threads start, this much is in memory twice for a moment. */
const MOST_UNSHARED = 128 * 2 ** 20;

/**
 * The store of the thread that leads a run. Until others need them, it keeps arrays as they come, without a copy.
 * `share` moves them to shared memory, and their references stay good.
 */
export function homeStore(settings: StoreSettings): Store & { share: () => void } {
  const spilling = spillStore(settings);
  const unshared = new Set<{ arrays: StoredArray[] }>();
  let room = MOST_UNSHARED;
  return {
    ...spilling,
    put(groups) {
      // A view keeps all of its buffer alive.
      const bytes = [...new Set(groups.flat().map(({ buffer }) => buffer))].reduce(
        (sum, { byteLength }) => sum + byteLength,
        0,
      );
      if (bytes > Math.min(room, 1.25 * bytesIn(groups)) || !spends(settings.budget, bytes))
        return spilling.put(groups);
      room -= bytes;
      const refs = groups.map((arrays) => ({ arrays }));
      for (const ref of refs) unshared.add(ref);
      return refs;
    },
    release(refs) {
      for (const ref of refs) unshared.delete(ref as { arrays: StoredArray[] });
      spilling.release(refs);
    },
    share() {
      room = 0;
      for (const ref of unshared) Object.assign(ref, inSharedMemory([ref.arrays])[0]);
      unshared.clear();
    },
  };
}
