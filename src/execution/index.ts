// What a runtime is made of, for the code that provides threads, files and queues.
export { cancelled, countOf, inlineExecutor, pauser, type Executor, type Task, type TaskContext } from "./executor.js";
export { loadNumbered, rowsOf, storeFrames, type Piece } from "./piece.js";
export type { Progress, Runtime, RuntimeFactory } from "./runtime.js";
export type { Scratch } from "./scratch.js";
export { memoryStore, type Range, type Store, type StoreRef, type StoredArray } from "./store.js";
