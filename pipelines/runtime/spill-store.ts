import { rm } from "node:fs";
import { memoryStore, type Store, type StoredArray, type StoreRef } from "../../src/execution/index.js";
import { fromFile, inFile, madeFolder, padded, slicesOfFile, typeOf, view, type FileRef } from "./spill-file.js";

/** What every thread of a run needs to open the same store. */
export interface StoreSettings {
  folder: string;
  /** One number in shared memory: the bytes that may still be kept in memory. */
  budget: BigInt64Array;
}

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

const reading: Omit<Store, "put"> = {
  get: (ref, from = 0, to, scratch) =>
    ref.arrays?.slice(from, to) ?? fromFile(ref as FileRef, from, to ?? (ref as FileRef).layout.length / 3, scratch),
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
