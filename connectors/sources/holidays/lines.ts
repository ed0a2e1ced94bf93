import { isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { asUndueError, type UndueError } from "../../../src/errors.js";
import { DELIMITERS } from "../csv/header.js";
import { HEAD_BYTES } from "../read-head.js";
import { utf16Of } from "../text/encoding-label.js";
import { dateReadings } from "../text/tally.js";
import { Tokenizer } from "../text/tokenizer.js";
import { isWestern } from "../text/western.js";
import { readFailure, unreadable } from "../unreadable.js";

/** Room for a hundred thousand holidays. The file is held in memory, and a larger one is the data, named by mistake. */
const MOST_MEGABYTES = 4;

/** A row that is not blank, and the number of the line on which it starts. */
export interface Line {
  number: number;
  cells: string[];
}

/** The rows of a small CSV file, split at whichever delimiter leaves a date in the most of them. */
export async function readLines(path: string, signal: AbortSignal): Promise<Line[]> {
  const text = await readText(path, signal).catch((error: unknown) => {
    throw readFailure(path, "text", error);
  });
  const best = DELIMITERS.map((delimiter) => split(text, delimiter, path))
    .map((reading) => ({ ...reading, dated: reading.lines.filter(({ cells }) => cells.some(dateReadings)).length }))
    .reduce((best, reading) => (reading.dated > best.dated ? reading : best));
  if (best.failure) throw best.failure;
  return best.lines;
}

async function readText(path: string, signal: AbortSignal): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of createReadStream(path, { signal }) as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    if ((size += chunk.length) > MOST_MEGABYTES * 2 ** 20)
      throw unreadable(path, `is over ${MOST_MEGABYTES} MB, too large for a list of holidays. Check the path.`);
  }
  const bytes = Buffer.concat(chunks);
  const encoding = await encodingOf(bytes, path, signal);
  // The decoder drops a byte-order mark.
  const text = encoding && new TextDecoder(encoding).decode(bytes);
  if (text === undefined || text.includes("\0"))
    throw unreadable(path, "is not UTF-8 text. Save the holidays as a CSV file of date,name, in UTF-8.");
  return text;
}

async function encodingOf(bytes: Buffer, path: string, signal: AbortSignal): Promise<string | undefined> {
  const unicode = utf16Of(bytes.subarray(0, HEAD_BYTES)) ?? (isUtf8(bytes) ? "utf-8" : undefined);
  if (unicode) return unicode;
  // This test reads the file again, which a pipe does not allow.
  return (await stat(path)).isFile() && (await isWestern(path, signal)) ? "windows-1252" : undefined;
}

/** A wrong delimiter soon trips over quotes, so a failure counts only once its delimiter has been chosen. */
function split(text: string, delimiter: string, path: string): { lines: Line[]; failure?: UndueError } {
  const row = new Tokenizer(path, delimiter.charCodeAt(0), { offset: 0, line: 1 });
  row.push(Buffer.from(text));
  row.push(null);
  const lines: Line[] = [];
  try {
    while (row.next())
      if (!row.isEmpty())
        lines.push({ number: row.line, cells: Array.from({ length: row.fields }, (_, k) => row.text(k).trim()) });
    return { lines };
  } catch (error) {
    return { lines, failure: asUndueError(error) };
  }
}
