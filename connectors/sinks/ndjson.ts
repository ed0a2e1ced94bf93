import { jsonLines } from "./json-lines.js";
import { openOutput, placeOf, type Destination } from "./output.js";
import type { Sink } from "./sink.js";

/** Writes each record as one line of JSON. A file appears only when the check has succeeded. */
export function ndjsonSink(destination: Destination): Sink {
  return {
    ...placeOf(destination),
    async open() {
      const output = await openOutput(destination);
      return {
        async write(records) {
          for (const text of jsonLines(records)) await output.write(text);
        },
        commit: () => output.commit(),
        abort: () => output.abort(),
      };
    },
  };
}
