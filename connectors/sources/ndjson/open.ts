import { isUtf8 } from "node:buffer";
import type { ColumnKind } from "../../../src/data/arrow.js";
import type { ColumnRequest } from "../../../src/data/source.js";
import type { InputFile, OpenContext, OpenInput, Survey } from "../format.js";
import { asUtf8, NAME_THE_ENCODING, type TextFile } from "../text/encoding.js";
import { ROWS_A_SLICE, slices } from "../text/slices.js";
import { BOOLEAN, dateReadings, NUMBER, PLACEHOLDER, Tally, TEXT, type Sighting } from "../text/tally.js";
import { tokenize, WHOLE_LINES } from "../text/tokenize.js";
import type { Tokenizer } from "../text/tokenizer.js";
import { stopIfCancelled } from "../unreadable.js";
import type { NdjsonDetails } from "./read.js";
import { nextRecord, valueOf } from "./records.js";

/** Objects that use data as keys would otherwise fill the memory with names. */
const MOST_NAMES = 100_000;

export async function openNdjson(stored: InputFile, context: OpenContext): Promise<OpenInput> {
  const file = await asUtf8(stored, context);
  const names = await findNames(file, context);
  return {
    origin: file.origin,
    names,
    hint: names.some((name) => name.includes("\ufffd"))
      ? `Some names are not UTF-8 text. ${NAME_THE_ENCODING}`
      : undefined,
    survey: (requests, positions) =>
      survey(
        file,
        requests.map(({ as }, k) => ({ name: names[positions[k]], as })),
        context,
      ),
  };
}

/** Writers leave out nulls, so the search for the wanted keys may go on to the last line. */
async function findNames(file: TextFile, { wanted, signal }: OpenContext): Promise<string[]> {
  const names = new Set<string>();
  for await (const row of tokenize(file, WHOLE_LINES, file.start)) {
    stopIfCancelled(signal);
    for (let record; (record = nextRecord(row));) {
      for (const name in record) if (names.size < MOST_NAMES || wanted.includes(name)) names.add(name);
      if (wanted.every((name) => names.has(name))) return [...names];
    }
  }
  return [...names];
}

async function survey(
  file: TextFile,
  requests: ColumnRequest[],
  { options, signal, warn }: OpenContext,
): Promise<Survey> {
  const tallies = requests.map(({ name }) => new Tally(name, file.origin));
  const counters = tallies.map((tally, k) => counter(tally, requests[k].as === "label"));
  const cuts = [file.start];
  let end = file.start;
  let rows = 0;
  for await (const row of tokenize(file, WHOLE_LINES, file.start)) {
    stopIfCancelled(signal);
    for (let record; (record = nextRecord(row));) {
      rows++;
      for (let k = 0; k < requests.length; k++) counters[k](valueOf(record, requests[k].name), row, rows);
      if (rows % ROWS_A_SLICE === 0) cuts.push(row.position);
    }
    end = row.position;
  }
  const orders = tallies.map((tally) => tally.dateOrder(options.dateOrder));
  for (const tally of tallies) tally.warnOfTwins(warn);
  return {
    kinds: tallies.map((tally, k) => (requests[k].as === "label" ? "empty" : orders[k] ? "time" : kindOf(tally))),
    untyped: true,
    wholeRows: async (stop) => (await import("../rows/ndjson.js")).ndjsonRows(file, stop),
    partitions: (agreed) =>
      slices<NdjsonDetails>("ndjson", file, [...cuts, end], rows, {
        columns: requests.map((request, k) => ({
          ...request,
          kind: request.as === "label" ? "text" : agreed[k],
          dateOrder: orders[k],
        })),
      }),
  };
}

function kindOf(tally: Tally): ColumnKind {
  const filled = tally.count(() => true);
  if (filled === 0) return "empty";
  return tally.counts[NUMBER] === filled ? "number" : tally.counts[BOOLEAN] === filled ? "boolean" : "text";
}

function counter(tally: Tally, isKey: boolean): (value: unknown, row: Tokenizer, number: number) => void {
  const known = new Map<string, number>();
  const textReadings = (text: string): number => {
    let readings = known.get(text);
    if (readings !== undefined) return readings;
    readings = text === "" ? PLACEHOLDER : dateReadings(text.trim());
    if (readings === TEXT) tally.noteLevel(text);
    if (known.size < 1 << 15) known.set(text, readings);
    return readings;
  };
  return (value, row, number) => {
    if (value === null) return;
    const isText = typeof value === "string";
    const sighting = (): Sighting => ({ value: isText ? value : JSON.stringify(value), line: row.line, row: number });
    if (typeof value === "object")
      throw tally.error(
        "UNSUPPORTED_TYPE",
        sighting(),
        "which a model cannot use. Flatten it to numbers, text or booleans.",
      );
    if (isText && value.includes("\ufffd") && !isUtf8(row.bytes.subarray(row.starts[0], row.ends[0])))
      throw tally.error("UNREADABLE_INPUT", sighting(), `which is not UTF-8 text. ${NAME_THE_ENCODING}`);
    if (isKey) return;
    const readings = isText ? textReadings(value) : typeof value === "number" ? NUMBER : BOOLEAN;
    if (tally.counts[readings]++ === 0) tally.sight(readings, sighting());
  };
}
