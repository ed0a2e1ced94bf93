import { UndueError } from "../errors.js";
import { inlineExecutor, pauser, type Executor, type TaskContext } from "./executor.js";
import { memoryStore } from "./store.js";

export interface Progress {
  stage: "reading" | "grouping" | "fitting" | "scoring" | "writing";
  done: number;
  total: number;
}

/** The resources of one run. */
export interface Runtime extends TaskContext {
  /** The executor that suits work of about this many rows. */
  executor(rows: number): Executor;
  /** Hears of the size of the input before any task comes. */
  foresee?(bytes: number): void;
  temporaryFolder(): string;
  progress(progress: Progress): void;
  /** Stops the workers and removes the temporary files. */
  dispose(): Promise<void>;
}

/** Makes the runtime of one subscription. `signal` aborts when the subscriber leaves. */
export type RuntimeFactory = (signal: AbortSignal) => Runtime;

/** The runtime of a task that runs passes of its own, such as a refit. */
export function runtimeWithin(context: TaskContext): Runtime {
  const executor = inlineExecutor(context);
  return {
    ...context,
    executor: () => executor,
    temporaryFolder: needsFiles,
    progress: () => undefined,
    dispose: () => Promise.resolve(),
  };
}

/** A runtime to lend to operators, when its owner needs the store or the temporary files after they are done. */
export const withoutDisposal = (runtime: Runtime): Runtime => ({ ...runtime, dispose: () => Promise.resolve() });

function needsFiles(): never {
  throw new UndueError(
    "BAD_OPTION",
    'this source needs files. Pass `runtime: localRuntime()`, from "undue", to groupClusters.',
  );
}

/** One thread, no files, and all prepared data in memory. */
export const memoryRuntime: RuntimeFactory = (signal) =>
  runtimeWithin({ store: memoryStore, read: needsFiles, pause: pauser(() => signal.aborted) });

/** Runs a task over a list of inputs and reports how far it is. */
export async function* tracked<Output>(
  runtime: Runtime,
  stage: Progress["stage"],
  total: number,
  outputs: AsyncIterable<Output>,
): AsyncIterable<Output> {
  let done = 0;
  runtime.progress({ stage, done, total });
  for await (const output of outputs) {
    runtime.progress({ stage, done: ++done, total });
    yield output;
  }
}
