import type { ColumnRequest } from "../../../src/data/source.js";
import type { InputFile, OpenContext, OpenInput, Survey } from "../format.js";
import { asUtf8OrWestern } from "../text/encoding.js";
import { ROWS_A_SLICE, slices } from "../text/slices.js";
import { tokenize } from "../text/tokenize.js";
import { stopIfCancelled } from "../unreadable.js";
import { ColumnSurvey } from "./column-survey.js";
import { findEnd } from "./footer.js";
import { findHeader, type Header } from "./header.js";
import type { CsvDetails } from "./read.js";
import { nextRow } from "./rows.js";
import { settle } from "./settle.js";

export async function openCsv(stored: InputFile, context: OpenContext): Promise<OpenInput> {
  const file = await asUtf8OrWestern(stored, context);
  const header = await findHeader(file, context);
  return {
    origin: file.origin,
    names: header.names,
    hint:
      header.names.length === 1
        ? "If that line is not the header, or is not split into its names, give --skip or --delimiter."
        : undefined,
    survey: (requests, positions) => survey(file, header, requests, positions, context),
  };
}

/** Reads the whole file once, to learn each column's spelling from all of its rows and to find where to split it. */
async function survey(
  file: InputFile,
  header: Header,
  requests: ColumnRequest[],
  positions: number[],
  context: OpenContext,
): Promise<Survey> {
  const { width, body } = header;
  const { na } = context.options;
  const delimiter = header.delimiter.charCodeAt(0);
  const columns = requests.map(
    ({ name, as }, k) => new ColumnSurvey(name, file.origin, positions[k], as === "label", na),
  );
  const cuts = [body];
  let end = body;
  let rows = 0;
  for await (const row of tokenize(file, delimiter, body, await findEnd(file, header, context))) {
    stopIfCancelled(context.signal);
    while (nextRow(row, width)) {
      rows++;
      for (let k = 0; k < columns.length; k++) columns[k].add(row, rows);
      if (rows % ROWS_A_SLICE === 0) cuts.push(row.position);
    }
    end = row.position;
  }
  const spellings = settle(columns, header.delimiter, context);
  return {
    kinds: spellings.map(({ kind }) => kind),
    units: spellings.map(({ unit }) => unit),
    untyped: true,
    async wholeRows(signal) {
      const { csvRows } = await import("../rows/csv.js");
      const used = spellings.map((spelling, k) => ({ ...spelling, isKey: columns[k].isKey }));
      return csvRows({ file, header, end: end.offset, spellings: used, options: context.options }, signal);
    },
    partitions: (agreed) =>
      slices<CsvDetails>("csv", file, [...cuts, end], rows, {
        delimiter,
        width,
        padded: columns.some((column) => column.padded),
        na,
        columns: spellings.map((spelling, k) => ({ ...spelling, kind: columns[k].isKey ? "text" : agreed[k] })),
      }),
  };
}
