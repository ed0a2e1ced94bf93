import { randomUUID } from "node:crypto";
import { mkdirSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { readPartition } from "../../connectors/sources/read-partition.js";
import { inlineExecutor, pauser } from "../../src/execution/executor.js";
import type { Progress, RuntimeFactory } from "../../src/execution/runtime.js";
import { validated } from "../../src/options.js";
import { bytesOf, resourceOptions, type ResourceOptions } from "../options.js";
import { spillStore } from "./spill-store.js";
import { ThreadExecutor } from "./thread-executor.js";

export interface RuntimeOptions extends ResourceOptions {
  onProgress?: (progress: Progress) => void;
}

/** Fewer rows than this are done before threads would have started. */
const ROWS_FOR_THREADS = 200_000;

const folders = new Set<string>();
const remove = (folder: string): void => rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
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
      temporaryFolder: () => (mkdirSync(folder, { recursive: true, mode: 0o700 }), folder),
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
