import { createRequire } from "node:module";
import type { Piscina } from "piscina";
import { usableCores } from "./cores.js";
import type { StoreSettings } from "./spill-store.js";

export interface WorkerSettings {
  store: StoreSettings;
  /** Shared; 1 once the run is over. */
  stopped: Int32Array;
}

const require = createRequire(import.meta.url);

export const defaultThreads = (): number => Math.min(8, usableCores());

/** Starts threads that run worker.ts. Those of a queue's worker serve many runs, and so get no settings. */
export function threadPool(threads: number, workerData?: WorkerSettings): Piscina {
  const { Piscina: Pool } = require("piscina") as { Piscina: typeof Piscina };
  const pool = new Pool({
    filename: require.resolve("#worker"),
    minThreads: threads,
    maxThreads: threads,
    // Two are given to one thread only if they wait for a reader.
    concurrentTasksPerWorker: workerData ? 2 : 1,
    // A thread that blocks between tasks would not run the finalisers that free DuckDB's chunks.
    atomics: "disabled",
    recordTiming: false,
    execArgv: [],
    workerData,
  });
  // The tasks of a thread that fails are rejected, which is where the failure is reported.
  return pool.on("error", () => undefined);
}
