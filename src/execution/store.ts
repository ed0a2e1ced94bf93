import type { Scratch } from "./scratch.js";

export type StoredArray = Float64Array | Int32Array | Uint8Array;

/** Plain data that any executor of the same run can turn back into the arrays. Only its store looks inside. */
export interface StoreRef {
  readonly arrays?: StoredArray[];
}

export type Range = [from: number, to: number] | null;

/** Where prepared data waits between passes. What goes in, and what comes out, is not changed by anyone. */
export interface Store {
  /** Keeps several groups of arrays, which must later be released together or not at all. */
  put(groups: StoredArray[][]): StoreRef[];
  /** A group's arrays, or those from `from` up to `to`. With `scratch`, they may last only until that is released. */
  get(ref: StoreRef, from?: number, to?: number, scratch?: Scratch): StoredArray[];
  /** A copy of a part of each of a group's arrays; where the range is null, the array itself. */
  slice(ref: StoreRef, ranges: Range[]): StoredArray[];
  release(refs: StoreRef[]): void;
}

/** Keeps everything in memory, without limit. */
export const memoryStore: Store = {
  put: (groups) => groups.map((arrays) => ({ arrays })),
  get: (ref, from, to) => (ref.arrays ?? []).slice(from, to),
  slice: (ref, ranges) => (ref.arrays ?? []).map((array, i) => (ranges[i] ? array.slice(...ranges[i]) : array)),
  release: () => undefined,
};
