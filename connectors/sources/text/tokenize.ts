import type { InputFile } from "../format.js";
import { readFailure } from "../unreadable.js";
import { chunksOf } from "./chunks.js";
import { Tokenizer, type Position } from "./tokenizer.js";

/** As a delimiter, this leaves each line in one field. */
export const WHOLE_LINES = -1;

/** Yields one tokenizer again and again, each time with more of the file in it, for the caller to drain. */
export async function* tokenize(
  { path, origin }: InputFile,
  delimiter: number,
  start: Position,
  end = Infinity,
): AsyncGenerator<Tokenizer> {
  if (end <= start.offset) return;
  const tokenizer = new Tokenizer(origin, delimiter, start);
  try {
    for await (const chunk of chunksOf(path, start.offset, end)) {
      tokenizer.push(chunk);
      yield tokenizer;
    }
  } catch (error) {
    throw readFailure(origin, "text", error);
  }
  tokenizer.push(null);
  yield tokenizer;
}
