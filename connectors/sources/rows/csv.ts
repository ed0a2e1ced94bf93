import { isUtf8 } from "node:buffer";
import { parseDate } from "../../../src/time/parse.js";
import { TEXT, type RowColumn, type RowTable } from "../../rows/table.js";
import { dateText } from "../../rows/times.js";
import type { Header } from "../csv/header.js";
import { isPlaceholder, missingTest } from "../csv/missing.js";
import { isDataRow } from "../csv/rows.js";
import type { Spelling } from "../csv/settle.js";
import type { InputFile } from "../format.js";
import type { ReadOptions } from "../read-options.js";
import { NAME_THE_ENCODING } from "../text/encoding.js";
import { plainNumber } from "../text/numbers.js";
import { tokenize } from "../text/tokenize.js";
import type { Tokenizer } from "../text/tokenizer.js";
import { TypeGuess } from "./type-guess.js";

const SPACE = 32;

/** What the check's own survey settled about a file. */
export interface SurveyedCsv {
  file: InputFile;
  header: Header;
  /** The byte offset at which the data rows end. */
  end: number;
  /** The columns that the model uses. */
  spellings: (Spelling & { isKey: boolean })[];
  options: ReadOptions;
}

/** The cells of a CSV file as they were written. It is read through once here, to find each column's type. */
export async function csvRows(csv: SurveyedCsv, signal: AbortSignal): Promise<RowTable[]> {
  const { header, spellings, options } = csv;
  const hasCommas = options.decimal === "comma" || spellings.some(({ decimal }) => decimal === "comma");
  const known = header.names.map((_, at) => spellings.findLast(({ position }) => position === at));
  const readers = known.map((spelling) => cellReader(spelling, options, hasCommas));
  const guesses = readers.map(() => new TypeGuess());
  for await (const rows of writtenRows(csv)) {
    signal.throwIfAborted();
    for (const row of rows)
      row.forEach((written, k) => {
        const value = readers[k](written);
        if (value !== null) guesses[k].add(value);
      });
  }
  const columns = header.names.map((name, at): RowColumn => {
    const type = guesses[at].type();
    // As keys, 1.1 and 1.10 differ.
    const isKey = spellings.some(({ position, isKey }) => position === at && isKey);
    if (type.kind === "text" || (isKey && (type.kind === "double" || type.kind === "decimal")))
      return { name, type: TEXT, meaning: (written) => written || null };
    return { name, type, meaning: readers[at] };
  });
  return [{ columns, batches: () => writtenRows(csv) }];
}

/** Respells a cell as a number, a boolean or a date, where it may be one. A missing value is null. */
function cellReader(
  spelling: Spelling | undefined,
  options: ReadOptions,
  hasCommas: boolean,
): (written: string) => string | null {
  const isMissing = missingTest(options.na);
  const { decimal, placeholders, dateOrder = options.dateOrder } = spelling ?? {};
  return (written) => {
    const text = written.trim();
    if (options.na !== undefined || !/^\d/.test(text)) {
      const bytes = Buffer.from(text);
      if (isMissing(bytes, 0, bytes.length)) return null;
      if (placeholders && options.na === undefined && isPlaceholder(text)) return null;
      if (/^(true|false)$/i.test(text)) return text.toLowerCase();
      if (/^-?inf$/i.test(text)) return text.replace(/inf/i, "Infinity");
    }
    if (dateOrder && /^\d+[./-]\d+[./-]\d+$/.test(text) && Number.isInteger(parseDate(text, dateOrder)))
      return dateText(parseDate(text, dateOrder));
    const number = decimal ? (plainNumber(text, decimal) ?? text) : text;
    // Where the model reads numbers, +1 and 01 are no keys.
    if (spelling?.kind === "number")
      return number
        .replace(/^\+?(-?)0*(?=\d)|^\+/, "$1")
        .replace(/^(-?)\./, "$10.")
        .replace(/\.$/, "");
    // Beside decimal commas a point may separate thousands. Swapping the two leaves such a cell as text.
    if (hasCommas && !decimal && /^-?[\d.,]+$/.test(text))
      return text.replace(/[.,]/g, (mark) => (mark === "," ? "." : ","));
    return number.replace(/^(-?)\.(?=\d)/, "$10.");
  };
}

async function* writtenRows({ file, header, end }: SurveyedCsv): AsyncGenerator<string[][]> {
  const delimiter = header.delimiter.charCodeAt(0);
  for await (const row of tokenize(file, delimiter, header.body, end)) {
    const rows: string[][] = [];
    while (row.next()) {
      // The test for a blank row trims fields, so the cells are taken first.
      const cells = Array.from({ length: row.fields }, (_, k) => writtenCell(row, k, delimiter));
      if (!isDataRow(row, header.width)) continue;
      if (cells.splice(header.names.length).some((cell) => cell.trim() !== ""))
        throw row.malformed(row.line, "has a value beyond the last name of the header. Give its column a name.");
      rows.push(cells);
    }
    yield rows;
  }
}

function writtenCell(row: Tokenizer, field: number, delimiter: number): string {
  let from = row.starts[field];
  // The tokenizer passes over spaces in front of a field.
  while (delimiter !== SPACE && row.bytes[from - 1] === SPACE) from--;
  const text = row.bytes.toString("utf8", from, row.ends[field]);
  if (text.includes("\ufffd") && !isUtf8(row.bytes.subarray(from, row.ends[field])))
    throw row.malformed(row.line, `is not UTF-8 text, so it cannot be copied. ${NAME_THE_ENCODING}`);
  return text;
}
