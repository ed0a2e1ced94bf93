import type { MonoTypeOperatorFunction } from "rxjs";
import { messageOf, UndueError } from "../errors.js";
import { emitEach, paced } from "./pacing.js";

/**
 * Hands values to `write` in batches, one call at a time, and emits them once they are written. The operators
 * upstream wait meanwhile, so a slow destination slows the run and fills no queue, as `concatMap` would.
 */
export function deliver<T>(
  write: (batch: T[]) => unknown,
  { batchSize = 1000 }: { batchSize?: number } = {},
): MonoTypeOperatorFunction<T> {
  return paced((subscriber) => {
    let waiting: T[] = [];
    const flush = async (): Promise<void> => {
      const batch = waiting;
      waiting = [];
      try {
        if (batch.length > 0) await write(batch);
      } catch (error) {
        throw error instanceof UndueError
          ? error
          : new UndueError("DELIVERY_FAILED", messageOf(error), {}, { cause: error });
      }
      await emitEach(subscriber, batch);
    };
    return { next: (value) => (waiting.push(value) >= batchSize ? flush() : undefined), complete: flush };
  });
}
