import { isObservable, of, type Observable } from "rxjs";
import { openSource, type Source } from "../connectors/index.js";
import type { SourceOptions } from "../connectors/sources/options.js";
import { UndueError } from "../src/errors.js";
import { cancelled } from "../src/execution/index.js";
import { isArrowBatch, isSource, type Pullable, type Rows } from "../src/host.js";
import { pull } from "../src/index.js";

/** Paths, globs or folders; a source; an Arrow table; row objects; or a stream of batches or rows. */
export type CheckInput = string | string[] | Source | Rows | Pullable<Rows> | Observable<Rows | Source>;

export function locationsOf(input: CheckInput): string[] {
  if (typeof input === "string") return [input];
  return Array.isArray(input) && typeof input[0] === "string" ? (input as string[]) : [];
}

export function streamOf(input: CheckInput, settings: SourceOptions): Observable<Rows | Source> {
  if (locationsOf(input).length > 0) return of(openSource(locationsOf(input), settings));
  if (isObservable(input)) return input as Observable<Rows | Source>;
  if (isSource(input) || isArrowBatch(input)) return of(input);
  if (
    typeof input === "object" &&
    input !== null &&
    (Symbol.iterator in input || Symbol.asyncIterator in input || "next" in input)
  )
    return pull(input as Pullable<Rows>);
  throw new UndueError(
    "BAD_OPTION",
    "the input must be a path, a source, an Arrow table, an array of rows, or a stream of them.",
  );
}

export function drained<T>(
  values: Observable<T>,
  each: (value: T) => void,
  signal: AbortSignal | undefined,
): Promise<void> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) return reject(cancelled());
    const subscription = values.subscribe({ next: each, error: reject, complete: resolve });
    const stop = (): void => (subscription.unsubscribe(), reject(cancelled()));
    if (signal?.aborted) return stop();
    signal?.addEventListener("abort", stop);
    subscription.add(() => signal?.removeEventListener("abort", stop));
  });
}
