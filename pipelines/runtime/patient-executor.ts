import { countOf, type Executor, type Task, type TaskContext } from "../../src/execution/index.js";
import { outcomeOf, outputOf, type Outcome } from "./outcome.js";

/** What starting threads would cost, in milliseconds of this one: each must load, and then compile its hot loops. */
const START_COST = 800;

/** The time that a task will take. The first is slowed by compiling, so alone it counts for a quarter. */
function paceOf(times: number[]): number {
  if (times.length < 2) return (times[0] ?? 0) / 4;
  const recent = times.slice(1).slice(-4);
  return recent.reduce((sum, time) => sum + time) / recent.length;
}

/** The same outputs, with the work begun now. A failure waits until they are wanted. */
function begun<Output>(outputs: AsyncIterable<Output>): AsyncIterable<Output> {
  const iterator = outputs[Symbol.asyncIterator]();
  const first = iterator.next();
  first.catch(() => undefined);
  return (async function* () {
    for (let next = await first; !next.done; next = await iterator.next()) yield next.value;
  })();
}

/**
 * Runs tasks on this thread until it is clear that the pool would repay its start: when the rest of a pass will take
 * longer than that, one task has taken half as long, or the passes so far three times as long. Outputs do not depend
 * on where a task ran.
 */
export class PatientExecutor implements Executor {
  private readonly patience: number;
  private spent = 0;

  constructor(
    private readonly context: TaskContext,
    private readonly pool: Executor & { readonly isStarted: boolean },
    threads: number,
    private readonly now = (): number => performance.now(),
  ) {
    this.patience = START_COST / (threads - 1);
  }

  async *map<Input, Output>(task: Task<Input, Output>, inputs: Iterable<Input>): AsyncIterable<Output> {
    const waiting = inputs[Symbol.iterator]();
    const running: Promise<Outcome<Output>>[] = [];
    const times: number[] = [];
    let left = countOf(inputs);
    let start = this.now();
    let rest: AsyncIterable<Output> | undefined;
    const handOver = (): void => void (rest ??= begun(this.pool.map(task, { [Symbol.iterator]: () => waiting })));
    const pause = (): Promise<void> => {
      if (this.now() - start > this.patience / 2) handOver();
      return this.context.pause();
    };
    try {
      for (;;) {
        if (this.pool.isStarted || paceOf(times) * left > this.patience || this.spent > 3 * this.patience) handOver();
        start = this.now();
        while (!rest && running.length < (task.waits ? 2 : 1)) {
          const next = waiting.next();
          if (next.done) break;
          running.push(outcomeOf((context) => task.run(next.value, context), { ...this.context, pause }));
          left--;
        }
        if (running.length === 0) break;
        const outcome = await running.splice(0, 1)[0];
        times.push(this.now() - start);
        this.spent += times[times.length - 1];
        // The consumer's time is not that of a task that is still running.
        start = Infinity;
        yield outputOf(outcome);
      }
    } finally {
      start = Infinity;
      await Promise.all(running);
    }
    if (rest) yield* rest;
  }
}
