import { createReadStream } from "node:fs";
import type { InputFile } from "../format.js";
import { readFailure } from "../unreadable.js";
import { Tokenizer, type Position } from "./tokenizer.js";

const COMMA = 44;

/** Yields one tokenizer again and again, each time with more of the file in it, for the caller to drain. */
export async function* tokenize(
  { path, origin }: InputFile,
  start: Position,
  end = Infinity,
): AsyncGenerator<Tokenizer> {
  const tokenizer = new Tokenizer(origin, COMMA, start);
  try {
    for await (const chunk of createReadStream(path, { start: start.offset, end: end - 1, highWaterMark: 1 << 19 })) {
      tokenizer.push(chunk as Buffer);
      yield tokenizer;
    }
  } catch (error) {
    throw readFailure(origin, "CSV", error);
  }
  tokenizer.push(null);
  yield tokenizer;
}

/** Moves to the next data row. A blank line is no row, unless there is one column: then it is a missing value. */
export function nextRow(row: Tokenizer, width: number): boolean {
  while (row.next()) {
    if (row.fields === width) return true;
    if (row.blank) continue;
    const count = `${row.fields} ${row.fields === 1 ? "field" : "fields"}`;
    const remedy = row.fields > width ? "Put quotes round text that holds a comma." : "Complete the row or remove it.";
    throw row.malformed(row.line, `has ${count}, but the header has ${width}. ${remedy}`);
  }
  return false;
}
