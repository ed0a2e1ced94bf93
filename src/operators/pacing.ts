/**
 * Backpressure, which RxJS lacks. A value travels through `map`, `filter`, `tap` and the like within one synchronous
 * call of `next`. So during that call an operator further down can `hold` a promise, and the emitter waits for it
 * before it sends more.
 */
import { Observable, type OperatorFunction, type Subscriber } from "rxjs";
import { asUndueError } from "../errors.js";
import { RowLifetime, downstreamLifetime, subscribeWithin } from "./row-lifetime.js";

let holds: Promise<unknown>[] | undefined;

/** Asks whoever is emitting right now to wait for `work`, which must not reject. */
export function hold(work: Promise<unknown>): void {
  holds?.push(work);
}

/** Emits a value. If anything downstream asked for time, returns the promise to wait for. */
export function emit<T>(subscriber: Subscriber<T>, value: T): Promise<unknown> | undefined {
  const outer = holds;
  const asked: Promise<unknown>[] = (holds = []);
  try {
    subscriber.next(value);
  } finally {
    holds = outer;
  }
  return asked.length > 0 ? Promise.all(asked) : undefined;
}

/** Emits values at the pace of the subscriber, and stops if it leaves. */
export async function emitEach<T>(subscriber: Subscriber<T>, values: Iterable<T>): Promise<void> {
  for (const value of values) {
    if (subscriber.closed) return;
    const wait = emit(subscriber, value);
    if (wait) await wait;
  }
}

export interface Stage<Input> {
  /**
   * True if its input refers to the rows that `groupClusters` stored, which must then be kept until this stage ends.
   */
  readsRows?: boolean;
  /** If it returns a promise, the emitter waits, and later values wait their turn. */
  next(value: Input): void | Promise<void>;
  complete?(): void | Promise<void>;
  /** Runs once, on completion, error or unsubscription. */
  close?(): void;
}

/** An operator that handles one value at a time and passes backpressure upstream. What it throws becomes an UndueError. */
export function paced<Input, Output>(
  open: (subscriber: Subscriber<Output>) => Stage<Input>,
): OperatorFunction<Input, Output> {
  return (source) =>
    new Observable((subscriber) => {
      const stage = open(subscriber);
      subscriber.add(() => stage.close?.());
      const ownLifetime = stage.readsRows && !downstreamLifetime() ? new RowLifetime() : undefined;
      subscriber.add(() => void ownLifetime?.end());
      const fail = (error: unknown): void => subscriber.error(asUndueError(error));
      let busy: Promise<void> | undefined;
      const run = (step: () => void | Promise<void>): void => {
        try {
          const work = busy ? busy.then(() => (subscriber.closed ? undefined : step())) : step();
          if (!work) return;
          const mine = (busy = work.catch(fail).then(() => void (busy === mine && (busy = undefined))));
          hold(mine);
        } catch (error) {
          fail(error);
        }
      };
      // Tie `inner` to our subscriber before subscribing, so that a synchronous source stops as soon as we unsubscribe.
      const upstream = new Observable<Input>((inner) => {
        subscriber.add(inner);
        return source.subscribe(inner);
      });
      subscribeWithin(stage.readsRows ? (ownLifetime ?? downstreamLifetime()) : undefined, () =>
        upstream.subscribe({
          next: (value) => run(() => stage.next(value)),
          error: (error: unknown) => subscriber.error(error),
          complete: () =>
            run(async () => {
              await stage.complete?.();
              await ownLifetime?.end();
              subscriber.complete();
            }),
        }),
      );
    });
}
