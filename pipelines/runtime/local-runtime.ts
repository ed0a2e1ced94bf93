import { randomUUID } from "node:crypto";
import { existsSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { readPartition } from "../../connectors/sources/read-partition.js";
import { messageOf } from "../../src/errors.js";
import { inlineExecutor, pauser } from "../../src/execution/executor.js";
import type { Progress, RuntimeFactory } from "../../src/execution/runtime.js";
import { validated } from "../../src/options.js";
import { bytesOf, resourceOptions, type ResourceOptions } from "../options.js";
import { madeFolder, spillStore } from "./spill-store.js";
import { ThreadExecutor } from "./thread-executor.js";

export interface RuntimeOptions extends ResourceOptions {
  onProgress?: (progress: Progress) => void;
}

/** Fewer rows than this are done before threads would have started. */
const ROWS_FOR_THREADS = 200_000;

const folders = new Set<string>();

/** A failure to clean up must not hide the run's own result or error. */
function remove(folder: string): void {
  try {
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  } catch (error) {
    if (existsSync(folder)) process.emitWarning(`cannot remove ${folder}: ${messageOf(error)}. Delete it by hand.`);
  }
}

const removeAll = (): void => folders.forEach(remove);

/** Runs large inputs on worker threads, and spills to temporary files what does not fit in `memory`. */
export function localRuntime(options: RuntimeOptions = {}): RuntimeFactory {
  const { threads = Math.min(8, availableParallelism()), memory = "256MB" } = validated(resourceOptions, options, [
    "onProgress",
  ]);
  return (signal) => {
    const folder = join(tmpdir(), `undue-${randomUUID()}`);
    if (folders.size === 0) process.on("exit", removeAll);
    folders.add(folder);
    const settings = { folder, budget: new BigInt64Array(new SharedArrayBuffer(8)).fill(BigInt(bytesOf(memory))) };
    let disposal: Promise<void> | undefined;
    const context = {
      store: spillStore(settings),
      read: readPartition,
      pause: pauser(() => signal.aborted || disposal !== undefined),
    };
    const inline = inlineExecutor(context);
    const pool = new ThreadExecutor(threads, settings);
    return {
      ...context,
      executor: (rows) => (threads > 1 && rows >= ROWS_FOR_THREADS ? pool : inline),
      temporaryFolder: () => madeFolder(folder),
      progress: (progress) => options.onProgress?.(progress),
      dispose: () =>
        (disposal ??= pool.close().finally(() => {
          remove(folder);
          folders.delete(folder);
          if (folders.size === 0) process.off("exit", removeAll);
        })),
    };
  };
}
