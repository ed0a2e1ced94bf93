import type { RecordBatch, Schema } from "apache-arrow";
import type { Cell, RowTable } from "../../rows/table.js";
import { readFailure, unreadable } from "../unreadable.js";
import { arrowCells, arrowColumns } from "./arrow-cells.js";

/** The rows of an Arrow file or stored stream. `read` starts at its first batch each time. */
export function arrowRows(schema: Schema, origin: string, read: () => AsyncIterable<RecordBatch>): RowTable[] {
  const columns = arrowColumns(schema);
  async function* batches(): AsyncGenerator<Cell[][]> {
    try {
      for await (const batch of read()) {
        if (JSON.stringify(arrowColumns(batch.schema)) !== JSON.stringify(columns))
          throw unreadable(origin, "joins streams with different columns. Give each as a file of its own.");
        yield* arrowCells(batch);
      }
    } catch (error) {
      throw readFailure(origin, "Arrow", error);
    }
  }
  return [{ columns, batches }];
}
