import { deliver, openOutput, placeOf, type Destination } from "./output.js";
import type { Sink } from "./sink.js";

/** Writes the summary as JSON, and no records. A file appears only when the check has succeeded. */
export function summarySink(destination: Destination): Sink {
  return {
    ...placeOf(destination),
    async open() {
      const output = await openOutput(destination);
      return {
        delivered: Infinity,
        write: () => undefined,
        commit: (summary) => deliver(output, `${JSON.stringify(summary, null, 2)}\n`),
        abort: () => output.abort(),
      };
    },
  };
}
