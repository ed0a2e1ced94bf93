import { isUtf8 } from "node:buffer";
import type { ColumnKind } from "../../../src/data/arrow.js";
import { FRAME_ROWS } from "../../../src/data/frame.js";
import type { ColumnRequest, PortablePartition } from "../../../src/data/source.js";
import { readHead } from "../detect-format.js";
import type { InputFile, OpenInput, Survey } from "../format.js";
import { stopIfCancelled, unreadable } from "../unreadable.js";
import { widened } from "./cells.js";
import type { CsvLocator } from "./read.js";
import { nextRow, tokenize } from "./rows.js";
import type { Position, Tokenizer } from "./tokenizer.js";

const ROWS_A_PARTITION = 2 * FRAME_ROWS;

interface Header {
  names: string[];
  /** Where the data rows start. */
  body: Position;
}

export async function openCsv(file: InputFile): Promise<OpenInput> {
  const header = await readHeader(file);
  return {
    origin: file.origin,
    names: header.names,
    survey: (requests, positions, signal) => survey(file, header, requests, positions, signal),
  };
}

async function readHeader(file: InputFile): Promise<Header> {
  const head = await readHead(file);
  const hex = head.toString("hex");
  if (/^(fffe|feff)/.test(hex)) throw unreadable(file.origin, "is UTF-16 text. Save it as CSV in UTF-8.");
  if (hex.startsWith("1f8b"))
    throw unreadable(file.origin, "is compressed with gzip. Unpack it, or pipe it in from zcat.");
  if (head.some((byte) => byte < 9))
    throw unreadable(file.origin, "is not CSV text. Export the data as Parquet, Arrow or CSV in UTF-8.");
  for await (const row of tokenize(file, { offset: hex.startsWith("efbbbf") ? 3 : 0, line: 1 })) {
    while (row.next()) {
      if (row.blank) continue;
      const names = Array.from({ length: row.fields }, (_, k) =>
        row.bytes.toString("utf8", row.starts[k], row.ends[k]),
      );
      return { names, body: row.position };
    }
  }
  throw unreadable(file.origin, "has no header. Put the names of the columns on its first line.");
}

/** Reads the whole file once, to learn each column's kind from all of its rows and to find where to split it. */
async function survey(
  file: InputFile,
  { names, body }: Header,
  requests: ColumnRequest[],
  positions: number[],
  signal: AbortSignal,
): Promise<Survey> {
  const width = names.length;
  // Keys are taken as written, so they stay `empty` here, and agree with the typed keys of other files.
  const kinds = requests.map((): ColumnKind => "empty");
  const labels = requests.map(({ as }) => as === "label");
  const cuts = [body];
  let end = body;
  let rows = 0;
  for await (const row of tokenize(file, body)) {
    stopIfCancelled(signal);
    while (nextRow(row, width)) {
      for (let k = 0; k < positions.length; k++) {
        const from = row.starts[positions[k]];
        const to = row.ends[positions[k]];
        if (!labels[k]) kinds[k] = widened(kinds[k], row.bytes, from, to);
        if (labels[k] || kinds[k] === "text") requireUtf8(row, from, to);
      }
      if (++rows % ROWS_A_PARTITION === 0) cuts.push(row.position);
    }
    end = row.position;
  }
  cuts.push(end);
  const partitions = (agreed: ColumnKind[]): PortablePartition<CsvLocator>[] =>
    cuts.slice(0, Math.ceil(rows / ROWS_A_PARTITION)).map((start, i) => {
      const rowsBefore = i * ROWS_A_PARTITION;
      const expectedRows = Math.min(ROWS_A_PARTITION, rows - rowsBefore);
      const columns = positions.map((position, k) => ({ position, kind: labels[k] ? "text" : agreed[k] }));
      const locator = { path: file.path, start, end: cuts[i + 1].offset, rows: expectedRows, width, columns };
      return { reader: "csv", origin: file.origin, rowsBefore, expectedRows, locator };
    });
  return { kinds, untyped: true, partitions };
}

/** Text in another encoding would turn into replacement characters, and different keys would then look alike. */
function requireUtf8(row: Tokenizer, from: number, to: number): void {
  let bits = 0;
  for (let at = from; at < to; at++) bits |= row.bytes[at];
  if (bits >= 128 && !isUtf8(row.bytes.subarray(from, to)))
    throw row.malformed(row.line, "is not UTF-8 text. Save the file as CSV in UTF-8.");
}
