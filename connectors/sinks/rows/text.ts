import { jsonOf, textOf } from "../../rows/json.js";
import { distinctNames } from "../../rows/names.js";
import type { Cell, RowColumn, RowTable } from "../../rows/table.js";
import { cellText } from "../csv-cell.js";

export async function* ndjsonText(table: RowTable, signal: AbortSignal): AsyncGenerator<string> {
  const { columns } = table;
  const keys = distinctNames(columns.map(({ name }) => name)).map((name) => JSON.stringify(name));
  const line = (row: Cell[]): string =>
    `{${row.map((cell, k) => `${keys[k]}:${jsonOf(cell, columns[k].type)}`).join(",")}}\n`;
  for await (const rows of table.batches(signal)) yield rows.map(line).join("");
}

/** What came from a CSV file is written as it was. Other text is guarded against spreadsheets, as in records. */
export async function* csvText(table: RowTable, delimiter: "," | "\t", signal: AbortSignal): AsyncGenerator<string> {
  const { columns } = table;
  const needsQuotes = new RegExp(`["\r\n${delimiter}]|^\\s|\\s$`);
  const unchanged = (text: string): string => (needsQuotes.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const field = (cell: Cell, { type, meaning }: RowColumn): string => {
    const text = textOf(cell, type);
    return text !== null && (meaning || type.kind !== "text") ? unchanged(text) : cellText(text);
  };
  const names = columns.map(({ name, meaning }) =>
    meaning || /^[\w.]+$/.test(name) ? unchanged(name) : cellText(name),
  );
  yield `${names.join(delimiter)}\n`;
  for await (const rows of table.batches(signal))
    yield rows.map((row) => `${row.map((cell, k) => field(cell, columns[k])).join(delimiter)}\n`).join("");
}
