import { Observable } from "rxjs";
import { iterate, type Pullable } from "../data/inputs.js";
import { pauser } from "../execution/executor.js";
import { emit } from "./pacing.js";

/**
 * Like RxJS's `from`, but it asks for the next value only when the operators of this package downstream are ready
 * for it. It also takes a cursor, such as that of parquetjs, whose `next()` gives a row or null.
 */
export function pull<T>(source: Pullable<T>): Observable<T> {
  return new Observable((subscriber) => {
    const pause = pauser(() => false);
    const run = async (): Promise<void> => {
      let count = 0;
      for await (const value of iterate(source)) {
        const wait = emit(subscriber, value);
        if (wait) await wait;
        if (++count % 16 === 0) await pause();
        if (subscriber.closed) return;
      }
      subscriber.complete();
    };
    run().catch((error: unknown) => subscriber.error(error));
  });
}
