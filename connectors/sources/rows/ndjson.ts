import { isUtf8 } from "node:buffer";
import type { Cell, CellType, RowTable } from "../../rows/table.js";
import { nextRecord, TOKEN } from "../ndjson/records.js";
import { NAME_THE_ENCODING, type TextFile } from "../text/encoding.js";
import { tokenize, WHOLE_LINES } from "../text/tokenize.js";
import { unreadable } from "../unreadable.js";
import { momentType, TypeGuess } from "./type-guess.js";

/** Objects that use data as keys would otherwise fill the memory with columns. */
const MOST_COLUMNS = 10_000;

/** Parsed JSON in which a number is its text after `n`, so that it keeps its digits. Strings and keys follow an `s`. */
type Tagged = string | boolean | null | Tagged[] | { [key: string]: Tagged };

/** The records of an NDJSON file. A column of nested values, or of several kinds of value, has the type `json`. */
export async function ndjsonRows(file: TextFile, signal: AbortSignal): Promise<RowTable[]> {
  const seen = new Map<string, { guess: TypeGuess; kinds: Set<string> }>();
  for await (const records of taggedRecords(file)) {
    signal.throwIfAborted();
    for (const [key, value] of records.flatMap((record) => Object.entries(record))) {
      const column = seen.get(key) ?? { guess: new TypeGuess(), kinds: new Set() };
      if (seen.set(key, column).size > MOST_COLUMNS)
        throw unreadable(file.origin, `has over ${MOST_COLUMNS} keys. Move those that are data into a nested object.`);
      if (value === null) continue;
      column.kinds.add(typeof value === "string" ? value[0] : typeof value);
      if (typeof value !== "string") column.guess.addType({ kind: typeof value === "boolean" ? "boolean" : "json" });
      else if (value.startsWith("n")) column.guess.addNumber(value.slice(1));
      else column.guess.addType(momentType(value.slice(1)));
    }
  }
  const columns = [...seen].map(([key, { guess, kinds }]) => {
    const isMixed = kinds.size > 1 || (kinds.has("n") && guess.type().kind === "text");
    return { name: key.slice(1), type: isMixed ? ({ kind: "json" } as const) : guess.type() };
  });
  const keys = [...seen.keys()];
  async function* batches(): AsyncGenerator<Cell[][]> {
    for await (const records of taggedRecords(file))
      yield records.map((record) => keys.map((key, k) => cellOf(record[key] ?? null, columns[k].type)));
  }
  return [{ columns, batches }];
}

function cellOf(value: Tagged, { kind }: CellType): Cell {
  if (value === null) return null;
  return kind !== "json" && typeof value === "string" ? value.slice(1) : untagged(value);
}

function untagged(value: Tagged): string {
  if (typeof value === "string") return /^n-?\d/.test(value) ? value.slice(1) : JSON.stringify(value.slice(1));
  if (value === null || typeof value === "boolean") return String(value);
  if (Array.isArray(value)) return `[${value.map(untagged).join(",")}]`;
  return `{${Object.entries(value)
    .map(([key, member]) => `${untagged(key)}:${untagged(member)}`)
    .join(",")}}`;
}

const tag = (token: string): string => (token.startsWith('"') ? `"s${token.slice(1)}` : `"n${token}"`);

async function* taggedRecords(file: TextFile): AsyncGenerator<Record<string, Tagged>[]> {
  for await (const row of tokenize(file, WHOLE_LINES, file.start)) {
    const records: Record<string, Tagged>[] = [];
    // The check's own reader decides which lines are rows.
    while (nextRecord(row)) {
      if (!isUtf8(row.bytes.subarray(row.starts[0], row.ends[0])))
        throw row.malformed(row.line, `is not UTF-8 text, so it cannot be copied. ${NAME_THE_ENCODING}`);
      records.push(JSON.parse(row.text(0).replace(TOKEN, tag)) as Record<string, Tagged>);
    }
    yield records;
  }
}
