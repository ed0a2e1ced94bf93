import type { Executor, Task, TaskContext } from "../../src/execution/executor.js";
import { outcomeOf, outputOf, type Outcome } from "./outcome.js";

/** What starting threads would cost, in milliseconds of this one: each must load, and then compile its hot loops. */
const START_COST = 800;

/** The time that a task will take. The first is slowed by compiling, so alone it counts for a quarter. */
function paceOf(times: number[]): number {
  if (times.length < 2) return (times[0] ?? 0) / 4;
  const recent = times.slice(1).slice(-4);
  return recent.reduce((sum, time) => sum + time) / recent.length;
}

/**
 * Runs tasks on this thread until it is clear that the pool would repay its start: when the rest of a pass will take
 * longer than that, or the passes so far have taken three times as long. Outputs do not depend on where a task ran.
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
    let left = Array.isArray(inputs) ? inputs.length : 0;
    const times: number[] = [];
    let isHandedOver = false;
    try {
      for (;;) {
        isHandedOver ||= this.pool.isStarted || paceOf(times) * left > this.patience || this.spent > 3 * this.patience;
        const start = this.now();
        while (!isHandedOver && running.length < (task.waits ? 2 : 1)) {
          const next = waiting.next();
          if (next.done) break;
          running.push(outcomeOf((context) => task.run(next.value, context), this.context));
          left--;
        }
        if (running.length === 0) break;
        const outcome = await running.splice(0, 1)[0];
        times.push(this.now() - start);
        this.spent += times[times.length - 1];
        yield outputOf(outcome);
      }
    } finally {
      await Promise.all(running);
    }
    if (isHandedOver) yield* this.pool.map(task, { [Symbol.iterator]: () => waiting });
  }
}
