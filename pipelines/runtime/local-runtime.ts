import { tmpdir } from "node:os";
import { readPartition } from "../../connectors/sources/read-partition.js";
import { inlineExecutor, pauser, type Progress, type RuntimeFactory } from "../../src/execution/index.js";
import { validated } from "../../src/host.js";
import { bytesOf, resourceOptions, type ResourceOptions } from "../options.js";
import { PatientExecutor } from "./patient-executor.js";
import { runFolder } from "./run-folder.js";
import { madeFolder } from "./spill-file.js";
import { homeStore } from "./spill-store.js";
import { ThreadExecutor } from "./thread-executor.js";
import { defaultThreads } from "./thread-pool.js";

export interface RuntimeOptions extends ResourceOptions {
  onProgress?: (progress: Progress) => void;
}

/** Fewer rows than this are done before threads would have started. */
const ROWS_FOR_THREADS = 200_000;
/** This many repay them under any model. In between, unless `threads` is given, the pace of the work decides. */
const ROWS_TO_BE_SURE = 2_500_000;
/** So many bytes of a file are about as much work as a row. */
const ROW_BYTES = 100;

/** Runs large inputs on worker threads, and spills to temporary files what does not fit in `memory`. */
export function localRuntime(options: RuntimeOptions = {}): RuntimeFactory {
  const { threads: given, memory = "256MB" } = validated(resourceOptions, options, ["onProgress"]);
  const threads = given ?? defaultThreads();
  return (signal) => {
    const { folder, removeFolder } = runFolder(tmpdir());
    const settings = { folder, budget: new BigInt64Array(new SharedArrayBuffer(8)).fill(BigInt(bytesOf(memory))) };
    let disposal: Promise<void> | undefined;
    const store = homeStore(settings);
    const context = {
      store,
      read: readPartition,
      pause: pauser(() => signal.aborted || disposal !== undefined),
    };
    const inline = inlineExecutor(context);
    const pool = new ThreadExecutor(threads, settings, store.share);
    const patient = given === undefined ? new PatientExecutor(context, pool, threads) : pool;
    return {
      ...context,
      executor: (rows) => (threads === 1 || rows < ROWS_FOR_THREADS ? inline : rows < ROWS_TO_BE_SURE ? patient : pool),
      foresee(bytes) {
        if (threads > 1 && bytes >= ROW_BYTES * (given === undefined ? ROWS_TO_BE_SURE : ROWS_FOR_THREADS))
          pool.prepare();
      },
      temporaryFolder: () => madeFolder(folder),
      progress: (progress) => options.onProgress?.(progress),
      dispose: () => (disposal ??= pool.close(removeFolder)),
    };
  };
}
