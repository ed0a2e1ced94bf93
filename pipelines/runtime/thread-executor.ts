import { createRequire } from "node:module";
import type { Piscina } from "piscina";
import { messageOf } from "../../src/errors.js";
import { cancelled, type Executor, type Task } from "../../src/execution/executor.js";
import { inOrder, type Outcome } from "./outcome.js";
import type { StoreSettings } from "./spill-store.js";

export interface WorkerSettings {
  store: StoreSettings;
  /** Shared; 1 once the run is over. */
  stopped: Int32Array;
}

const require = createRequire(import.meta.url);

/** Runs tasks on a pool of worker threads, which starts with the first task. */
export class ThreadExecutor implements Executor {
  private pool?: Piscina;
  private readonly running = new Set<Promise<unknown>>();
  private readonly stopped = new Int32Array(new SharedArrayBuffer(4));

  constructor(
    private readonly threads: number,
    private readonly store: StoreSettings,
  ) {}

  map<Input, Output>(task: Task<Input, Output>, inputs: Iterable<Input>): AsyncIterable<Output> {
    return inOrder(inputs, 2 * this.threads + 1, (input) => {
      if (this.stopped[0] === 1) throw cancelled();
      const outcome = (this.start().run({ name: task.name, input }) as Promise<Outcome<Output>>).catch(
        (error: unknown): Outcome<Output> => ({
          failure: {
            code: "RUN_FAILED",
            message: `a worker thread failed: ${messageOf(error)}. Try --threads 1, or a smaller --memory.`,
            place: {},
          },
        }),
      );
      this.running.add(outcome);
      return outcome.finally(() => this.running.delete(outcome));
    });
  }

  /** Tasks are asked to stop and waited for: ending a thread that is inside DuckDB would abort the process. */
  async close(): Promise<void> {
    Atomics.store(this.stopped, 0, 1);
    await Promise.all(this.running);
    await this.pool?.destroy();
  }

  private start(): Piscina {
    if (this.pool) return this.pool;
    const { Piscina: Pool } = require("piscina") as { Piscina: typeof Piscina };
    const workerData: WorkerSettings = { store: this.store, stopped: this.stopped };
    this.pool = new Pool({
      filename: require.resolve("#worker"),
      minThreads: this.threads,
      maxThreads: this.threads,
      concurrentTasksPerWorker: 1,
      // A thread that blocks between tasks would not run the finalisers that free DuckDB's chunks.
      atomics: "disabled",
      recordTiming: false,
      execArgv: [],
      workerData,
    });
    // The tasks of a thread that fails are rejected, which is where the failure is reported.
    return this.pool.on("error", () => undefined);
  }
}
