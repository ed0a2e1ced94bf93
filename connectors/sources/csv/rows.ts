import type { Tokenizer } from "../text/tokenizer.js";

/** Moves to the next data row. */
export function nextRow(row: Tokenizer, width: number): boolean {
  while (row.next()) if (isDataRow(row, width)) return true;
  return false;
}

/** A blank row is no row, unless there is one column: then it is a missing value. A row of the wrong width throws. */
export function isDataRow(row: Tokenizer, width: number): boolean {
  if (width > 1 && row.isEmpty()) return false;
  if (row.fields === width) return true;
  const count = `${row.fields} ${row.fields === 1 ? "field" : "fields"}`;
  const remedy =
    row.fields > width
      ? "Put quotes round text that holds the delimiter, or give the right --delimiter or --skip."
      : "Complete the row or remove it; --footer leaves out notes below the table.";
  throw row.malformed(row.line, `has ${count}, but the header has ${width}. ${remedy}`);
}
