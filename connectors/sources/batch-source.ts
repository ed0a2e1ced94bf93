import type { Frame } from "../../src/data/frame.js";
import { FrameAssembler, iterate, type Pullable, type Rows } from "../../src/data/inputs.js";
import type { Source } from "../../src/data/source.js";
import type { KeepingContext } from "./rows/keep.js";
import { PushedRows } from "./rows/pushed.js";
import { stopIfCancelled } from "./unreadable.js";

type Batches = (columns: string[], signal: AbortSignal) => Pullable<Rows>;

const functions = new WeakMap<Source, Batches>();

/** The function behind a source that `batchSource` made. Its rows are the only way to learn its columns. */
export const batchesOf = (source: Source): Batches | undefined => functions.get(source);

/**
 * A source from a function that yields Arrow batches or row objects. It is called once a check, with the names
 * of the columns that are needed, and is pulled only as fast as the check goes.
 *
 * @example
 * batchSource("visits", async function* (columns, signal) {
 *   for await (const page of api.pages({ columns, signal })) yield page.rows;
 * });
 */
export function batchSource(name: string, batches: (columns: string[], signal: AbortSignal) => Pullable<Rows>): Source {
  const source: Source = {
    kind: "source",
    name,
    plan(requests, context: KeepingContext) {
      const { signal, keeper } = context;
      const kept = keeper && new PushedRows(() => context.temporaryFolder(), name);
      if (kept) keeper.add(kept.wholeRows);
      async function* read(): AsyncIterable<Frame> {
        const assembler = new FrameAssembler(requests, name);
        for await (const rows of iterate(batches([...new Set(requests.map((request) => request.name))], signal))) {
          stopIfCancelled(signal);
          kept?.push(rows);
          yield* assembler.push(rows);
        }
        yield* assembler.finish();
      }
      return Promise.resolve([{ origin: name, rowsBefore: 0, read }]);
    },
  };
  functions.set(source, batches);
  return source;
}
