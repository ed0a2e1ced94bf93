import { openOutput, placeOf, type Destination } from "./output.js";
import type { Sink } from "./sink.js";

/** The length of text at which it is handed over, so that a large batch never becomes one huge string. */
const PIECE_LENGTH = 1 << 18;

/** Writes each record as one line of JSON. A file appears only when the check has succeeded. */
export function ndjsonSink(destination: Destination): Sink {
  return {
    ...placeOf(destination),
    async open() {
      const output = await openOutput(destination);
      return {
        async write(records) {
          let text = "";
          for (const record of records) {
            text += `${JSON.stringify(record)}\n`;
            if (text.length < PIECE_LENGTH) continue;
            await output.write(text);
            text = "";
          }
          if (text) await output.write(text);
        },
        commit: () => output.commit(),
        abort: () => output.abort(),
      };
    },
  };
}
