import { isUtf8 } from "node:buffer";
import { quoted, UndueError } from "../../../src/errors.js";
import type { OpenContext } from "../format.js";
import { NAME_THE_ENCODING, type TextFile } from "../text/encoding.js";
import { tokenize, WHOLE_LINES } from "../text/tokenize.js";
import type { Position } from "../text/tokenizer.js";
import { unreadable } from "../unreadable.js";

export const DELIMITERS = [",", ";", "\t", "|"];
/** The header is sought among this many rows. */
const SAMPLE_ROWS = 50;

export interface Header {
  names: string[];
  delimiter: string;
  /** The number of fields in a data row. */
  width: number;
  /** Where the data rows start. */
  body: Position;
}

interface Row {
  cells: string[];
  line: number;
  end: Position;
  isUtf8: boolean;
}

interface Candidate {
  delimiter: string;
  rows: Row[];
  at: number;
  /** Compared in order; the first is the number of wanted names that the row holds. */
  merits: number[];
}

const loose = (name: string): string => name.normalize("NFC").trim().toLowerCase();

/** Finds the delimiter and the header together: the row that names most of the wanted columns, above rows that fit. */
export async function findHeader(file: TextFile, { options, wanted }: OpenContext): Promise<Header> {
  const { start, declared } = await preamble(file, options.skip ?? 0);
  const chosen = options.delimiter?.replace(/^(tab|\\t)$/, "\t") ?? declared;
  const names = [...new Set(wanted.map(loose))];
  let best: Candidate | undefined;
  let failure: UndueError | undefined;
  for (const delimiter of chosen ? [chosen] : DELIMITERS) {
    const rows: Row[] = [];
    // A wrong delimiter soon trips over quotes. With the right one, the survey meets the same fault and reports it.
    await sample(file, delimiter, start, rows).catch((error: UndueError) => (failure ??= error));
    for (let at = 0; at < Math.min(rows.length, options.skip === undefined ? Infinity : 1); at++) {
      const candidate = { delimiter, rows, at, merits: merits(rows, at, names) };
      const gain = candidate.merits.map((merit, k) => merit - (best?.merits[k] ?? -1)).find((gap) => gap !== 0);
      if ((gain ?? 0) > 0) best = candidate;
    }
    if (best?.at === 0 && best.merits[0] === names.length && best.merits[1] > 0) break;
  }
  if (!best) throw failure ?? unreadable(file.origin, "has no header. Put the names of the columns on its first line.");
  return checked(best, names, file.origin);
}

function merits(rows: Row[], at: number, names: string[]): number[] {
  const { cells } = rows[at];
  const held = new Set(cells.map(loose));
  const below = rows.slice(at + 1, at + 6);
  const fits = 2 * below.filter((row) => row.cells.length === cells.length).length > below.length;
  const isTable = cells.length > 1 && 2 * cells.filter(Boolean).length >= Math.max(3, cells.length);
  return [names.filter((name) => held.has(name)).length, isTable && fits, isTable, fits, at === 0].map(Number);
}

function checked({ delimiter, rows, at, merits }: Candidate, names: string[], origin: string): Header {
  const { cells, line, end } = rows[at];
  const held = new Set(cells.map(loose));
  const lost = names.find((name) => !held.has(name) && /\P{ASCII}/u.test(name));
  if (lost && !rows[at].isUtf8)
    throw unreadable(
      origin,
      `has a header on line ${line} that is not UTF-8 text, so ${quoted(lost)} is not found. ${NAME_THE_ENCODING}`,
    );
  const full = rows.slice(0, at).find((row) => row.cells.length === cells.length && row.cells.every(Boolean));
  if (full && cells.length > 2 && merits[0] > 0) {
    const problem = `line ${full.line} of ${origin} is a full row that starts with ${quoted(full.cells[0])}, but the names in use are on line ${line}.`;
    throw new UndueError("AMBIGUOUS_INPUT", `${problem} Give --skip ${line - 1} if that is the header.`, {
      file: origin,
    });
  }
  // Some writers end each data row with a delimiter but not the header, or the other way round.
  const below = rows.slice(at + 1);
  const width = below.at(0)?.cells.length ?? cells.length;
  const narrow = Math.min(width, cells.length);
  const padded =
    below.every((row) => row.cells.length === width) &&
    [rows[at], ...below].every((row) => !row.cells.slice(narrow).some(Boolean));
  return { names: padded ? cells.slice(0, narrow) : cells, delimiter, width: padded ? width : cells.length, body: end };
}

/** Passes the skipped lines, and Excel's `sep=;` line if it comes first. */
async function preamble(file: TextFile, skip: number): Promise<{ start: Position; declared?: string }> {
  let start = file.start;
  let declared: string | undefined;
  for await (const row of tokenize(file, WHOLE_LINES, start)) {
    while (row.next()) {
      if (row.line === 1) declared = /^"?sep=([\t -~])"?[,;\t ]*$/i.exec(row.text(0))?.[1];
      if (row.line > Math.max(skip, declared ? 1 : 0)) return { start, declared };
      start = row.position;
    }
  }
  return { start, declared };
}

async function sample(file: TextFile, delimiter: string, start: Position, rows: Row[]): Promise<void> {
  for await (const row of tokenize(file, delimiter.charCodeAt(0), start)) {
    while (row.next()) {
      if (row.isEmpty()) continue;
      const cells = Array.from({ length: row.fields }, (_, k) => row.text(k).trim());
      const valid = cells.every((_, k) => isUtf8(row.bytes.subarray(row.starts[k], row.ends[k])));
      if (rows.push({ cells, line: row.line, end: row.position, isUtf8: valid }) === SAMPLE_ROWS) return;
    }
  }
}
