import { asUndueError, UndueError, type ErrorCode, type ErrorPlace } from "../../src/errors.js";
import type { TaskContext } from "../../src/execution/index.js";

/** A task's result or failure as plain data, since an error loses its class and fields between threads. */
export type Outcome<Output> =
  { output: Output } | { failure: { code: ErrorCode; message: string; place: ErrorPlace; stack?: string } };

export async function outcomeOf<Output>(
  run: (context: TaskContext) => Output | Promise<Output>,
  context: TaskContext,
): Promise<Outcome<Output>> {
  try {
    await context.pause();
    return { output: await run(context) };
  } catch (error) {
    const { code, message, place } = asUndueError(error);
    return { failure: { code, message, place, stack: error instanceof Error ? error.stack : undefined } };
  }
}

export function outputOf<Output>(outcome: Outcome<Output>): Output {
  if ("output" in outcome) return outcome.output;
  const { code, message, place, stack } = outcome.failure;
  throw Object.assign(new UndueError(code, message, place), { stack });
}

/** Starts work for up to `ahead` inputs at a time, and gives the outputs in order. `start` must not reject. */
export async function* inOrder<Input, Output>(
  inputs: Iterable<Input>,
  ahead: number,
  start: (input: Input) => Promise<Outcome<Output>>,
): AsyncIterable<Output> {
  const running: Promise<Outcome<Output>>[] = [];
  for (const input of inputs) {
    running.push(start(input));
    if (running.length >= ahead) yield outputOf(await running.splice(0, 1)[0]);
  }
  while (running.length > 0) yield outputOf(await running.splice(0, 1)[0]);
}
