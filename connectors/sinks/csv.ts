import type { Cell } from "./columns.js";
import { cellText } from "./csv-cell.js";
import type { Destination } from "./output.js";
import type { Sink } from "./sink.js";
import { tableSink } from "./table-sink.js";

/** Writes records as CSV or TSV. Text is always quoted, so an empty cell is a null and nothing else. */
export function csvSink(destination: Destination, delimiter: "," | "\t"): Sink {
  return tableSink(destination, async function* (table) {
    const line = (cells: (Cell | undefined)[]): string => `${cells.map(cellText).join(delimiter)}\n`;
    // Names need no quotes as a rule, and simple tools look for a bare `id`.
    yield `${table.columns.map(({ name }) => (/^[\w.]+$/.test(name) ? name : cellText(name))).join(delimiter)}\n`;
    for await (const rows of table.batches())
      yield rows.map((row) => line(table.columns.map(({ key }) => row[key]))).join("");
  });
}
