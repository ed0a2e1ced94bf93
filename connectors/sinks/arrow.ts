import type { DataType } from "apache-arrow";
import type { ColumnType } from "./columns.js";
import type { Destination } from "./output.js";
import type { Sink } from "./sink.js";
import { tableSink } from "./table-sink.js";

/** Writes records as Arrow IPC, in the file or the stream format. */
export function arrowSink(destination: Destination, format: "file" | "stream"): Sink {
  return tableSink(destination, async function* (table) {
    const arrow = await import("apache-arrow");
    const types: Record<ColumnType, DataType> = {
      text: new arrow.Utf8(),
      integer: new arrow.Int32(),
      number: new arrow.Float64(),
      boolean: new arrow.Bool(),
    };
    const fields = table.columns.map(({ name, type }) => new arrow.Field(name, types[type], true));
    const schema = new arrow.Schema(fields);
    // The writer's own queue has no bound, so its bytes are taken after each batch.
    const pieces: Uint8Array[] = [];
    const queue = Object.assign(new arrow.AsyncByteQueue(), { write: (piece: Uint8Array) => void pieces.push(piece) });
    const writer = format === "file" ? new arrow.RecordBatchFileWriter() : new arrow.RecordBatchStreamWriter();
    writer.reset(queue, schema);
    for await (const rows of table.batches()) {
      const children = table.columns.map(({ key, type }) => {
        const cells = rows.map(({ [key]: cell }) =>
          cell === undefined ? null : type === "text" ? String(cell) : cell,
        );
        return arrow.vectorFromArray(cells, types[type]).data[0];
      });
      const data = arrow.makeData({ type: new arrow.Struct(fields), length: rows.length, children });
      writer.write(new arrow.RecordBatch(schema, data));
      yield Buffer.concat(pieces.splice(0));
    }
    writer.finish();
    yield Buffer.concat(pieces);
  });
}
