import { Columns, type Column, type FlatRow } from "./columns.js";
import { openOutput, placeOf, type Destination } from "./output.js";
import type { Sink } from "./sink.js";
import { Spool } from "./spool.js";

/** Every record of a check, flattened. */
export interface FlatTable {
  columns: Column[];
  batches(): AsyncIterable<FlatRow[]>;
  /** The same rows as an NDJSON file, in a temporary folder that an encoder may use. */
  file(): string;
  signal: AbortSignal;
}

export type Encoder = (table: FlatTable) => AsyncIterable<string | Uint8Array>;

/** A sink for a format that states its columns first. The last record may add one, so rows wait on disk. */
export function tableSink(destination: Destination, encode: Encoder): Sink {
  return {
    ...placeOf(destination),
    async open({ signal }) {
      const output = await openOutput(destination);
      const [columns, spool] = [new Columns(), new Spool()];
      let encoding: Promise<unknown> | undefined;
      async function* batches(): AsyncIterable<FlatRow[]> {
        for await (const lines of spool.lines()) yield lines.map((line) => JSON.parse(line) as FlatRow);
      }
      const encoded = async (segmented: boolean): Promise<void> => {
        for await (const piece of encode({
          columns: columns.list(segmented),
          batches,
          file: () => spool.file(),
          signal,
        })) {
          signal.throwIfAborted();
          await output.write(piece);
        }
      };
      return {
        write: (records) => records.forEach((record) => spool.add(columns.flatten(record))),
        async commit(summary) {
          await (encoding = encoded("segments" in summary));
          await output.commit();
          spool.remove();
        },
        async abort() {
          await output.abort();
          await encoding?.catch(() => undefined);
          spool.remove();
        },
      };
    },
  };
}
