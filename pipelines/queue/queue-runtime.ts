import { mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { resolve } from "node:path";
import { readPartition } from "../../connectors/sources/read-partition.js";
import { inlineExecutor, pauser, type Progress, type Runtime } from "../../src/execution/index.js";
import { QUEUE_TIMEOUT, type QueueOptions } from "../options.js";
import { runFolder } from "../runtime/run-folder.js";
import { cannotWrite } from "../runtime/spill-file.js";
import { sharedStore } from "../runtime/spill-store.js";
import { redisAddress } from "./address.js";
import { Link } from "./link.js";
import { QueueExecutor } from "./queue-executor.js";

/**
 * The runtime of a check whose passes run on the workers of a queue, with all prepared data in shared storage.
 * It resolves once a worker is there, so that a check does not download or spool its input in vain.
 */
export async function queueRuntime(
  queue: string,
  { shared = tmpdir(), queueTimeout = QUEUE_TIMEOUT }: QueueOptions,
  { signal, onProgress }: { signal?: AbortSignal; onProgress?: (progress: Progress) => void },
): Promise<Runtime> {
  const link = new Link(redisAddress(queue), queueTimeout);
  const { folder, removeFolder, swept } = runFolder(resolve(shared));
  const workers = new QueueExecutor(link, folder);
  let disposal: Promise<void> | undefined;
  const dispose = (): Promise<void> => {
    signal?.removeEventListener("abort", stop);
    if (disposal) return disposal;
    disposal = workers.close();
    // This is what tells the workers to stop the run's tasks.
    removeFolder();
    return disposal;
  };
  const stop = (): void => void dispose();
  signal?.addEventListener("abort", stop);
  try {
    makeShared(folder);
    await (await workers.open()).clearDeadRuns(swept);
  } catch (error) {
    await dispose();
    throw error;
  }
  const context = { store: sharedStore(folder), read: readPartition, pause: pauser(() => disposal !== undefined) };
  const inline = inlineExecutor(context);
  return {
    ...context,
    // Work that cannot be divided is given as no rows.
    executor: (rows) => (rows > 0 ? workers : inline),
    temporaryFolder: () => folder,
    progress: (progress) => onProgress?.(progress),
    dispose,
  };
}

/** The parent is not made: if it is missing, the shared storage is probably not mounted. */
function makeShared(folder: string): void {
  try {
    mkdirSync(folder, { mode: 0o700 });
  } catch (error) {
    throw cannotWrite(folder, error, true);
  }
}
