import type { Frame } from "../../src/data/frame.js";
import { FrameAssembler, iterate, type Pullable, type Rows } from "../../src/data/inputs.js";
import type { Source } from "../../src/data/source.js";
import { stopIfCancelled } from "./unreadable.js";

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
  return {
    kind: "source",
    name,
    plan(requests, { signal }) {
      async function* read(): AsyncIterable<Frame> {
        const assembler = new FrameAssembler(requests, name);
        for await (const rows of iterate(batches([...new Set(requests.map((request) => request.name))], signal))) {
          stopIfCancelled(signal);
          yield* assembler.push(rows);
        }
        yield* assembler.finish();
      }
      return Promise.resolve([{ origin: name, rowsBefore: 0, read }]);
    },
  };
}
