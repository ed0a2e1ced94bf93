import type { Piscina } from "piscina";
import { messageOf } from "../../src/errors.js";
import { cancelled, type Executor, type Task } from "../../src/execution/index.js";
import { inOrder, type Outcome } from "./outcome.js";
import type { StoreSettings } from "./spill-store.js";
import { threadPool } from "./thread-pool.js";

/** Lets so many jobs run at a time, and the others in the order in which they came. */
function limited(free: number): <Result>(job: () => Promise<Result>) => Promise<Result> {
  const waiting: (() => void)[] = [];
  return async (job) => {
    if (free-- <= 0) await new Promise<void>((resolve) => waiting.push(resolve));
    try {
      return await job();
    } finally {
      free++;
      waiting.shift()?.();
    }
  };
}

/** Runs tasks on a pool of worker threads, which starts with the first task unless it is prepared sooner. */
export class ThreadExecutor implements Executor {
  private pool?: Piscina;
  private readonly running = new Set<Promise<unknown>>();
  private readonly stopped = new Int32Array(new SharedArrayBuffer(4));

  constructor(
    private readonly threads: number,
    private readonly store: StoreSettings,
    private readonly beforeStart: () => void,
  ) {}

  get isStarted(): boolean {
    return this.pool !== undefined;
  }

  map<Input, Output>(task: Task<Input, Output>, inputs: Iterable<Input>): AsyncIterable<Output> {
    const atOnce = this.threads * (task.waits ? 2 : 1);
    const inTurn = limited(atOnce);
    return inOrder(inputs, atOnce + this.threads + 1, (input) => {
      if (this.stopped[0] === 1) throw cancelled();
      const outcome = inTurn(() => this.start().run({ name: task.name, input }) as Promise<Outcome<Output>>).catch(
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

  /** Starts the threads ahead of their first task. */
  prepare(): void {
    if (this.stopped[0] === 0) this.start();
  }

  /**
   * Tasks are asked to stop and waited for: ending a thread that is inside DuckDB would abort the process.
   * `meanwhile` runs once they have stopped, while the threads end.
   */
  async close(meanwhile: () => void): Promise<void> {
    Atomics.store(this.stopped, 0, 1);
    await Promise.all(this.running);
    await Promise.all([this.pool?.destroy(), Promise.resolve().then(meanwhile)]);
  }

  private start(): Piscina {
    if (!this.pool) this.beforeStart();
    return (this.pool ??= threadPool(this.threads, { store: this.store, stopped: this.stopped }));
  }
}
