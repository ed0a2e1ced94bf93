import type { PartitionReader } from "../data/source.js";
import { UndueError } from "../errors.js";
import type { Store } from "./store.js";

export interface TaskContext {
  store: Store;
  read: PartitionReader;
  /** Long tasks await this now and then. It lets other work run, and throws once the run is cancelled. */
  pause(): Promise<void>;
}

/** Work that can run anywhere: its input and output are plain data, and another thread finds it by name. */
export interface Task<Input, Output> {
  name: string;
  /** Whether it spends much of its time waiting for a reader, so that one thread can do two at once. */
  waits?: boolean;
  run(input: Input, context: TaskContext): Output | Promise<Output>;
}

export interface Executor {
  /** The outputs in the order of the inputs. Only a few tasks run ahead of the consumer. */
  map<Input, Output>(task: Task<Input, Output>, inputs: Iterable<Input>): AsyncIterable<Output>;
}

/** How many inputs there are, if the iterable tells; otherwise 0. */
export const countOf = (inputs: Iterable<unknown>): number => ("length" in inputs ? Number(inputs.length) : 0);

export function inlineExecutor(context: TaskContext): Executor {
  return {
    async *map(task, inputs) {
      for (const input of inputs) {
        await context.pause();
        yield await task.run(input, context);
      }
    },
  };
}

export function cancelled(): UndueError {
  return new UndueError("CANCELLED", "the check was cancelled.");
}

/** A timer takes at least a millisecond. */
const nextTurn = typeof setImmediate === "function" ? setImmediate : setTimeout;

/** A `pause` that gives the event loop a turn every 50 ms, so that timers, signals and unsubscription get through. */
export function pauser(isCancelled: () => boolean): () => Promise<void> {
  let last = performance.now();
  return async () => {
    if (performance.now() - last > 50) {
      await new Promise((resolve) => nextTurn(resolve));
      last = performance.now();
    }
    if (isCancelled()) throw cancelled();
  };
}
