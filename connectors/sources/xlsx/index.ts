import { readFile } from "node:fs/promises";
import { Readable } from "node:stream";
import readWorkbook from "read-excel-file/node";
import { openCsv } from "../csv/open.js";
import type { InputFile, OpenContext, OpenInput } from "../format.js";
import { spool } from "../spool.js";
import { readFailure } from "../unreadable.js";
import { chooseSheet, type Cell, type Sheet } from "./sheets.js";

/** A sheet is read as CSV, which knows titles above a table, totals below it and missing values. A line is a row. */
export async function open({ path, origin }: InputFile, context: OpenContext): Promise<OpenInput> {
  const sheets = await readFile(path)
    .then((bytes) => readWorkbook(bytes) as Promise<unknown> as Promise<Sheet[]>)
    .catch((error: unknown) => {
      throw readFailure(origin, "an .xlsx workbook without a password", error);
    });
  const { data } = chooseSheet(sheets, origin, context);
  // Stored numbers are never in doubt. Without fractions among them, numbers that are text may show their own mark.
  const hasFractions = data.some((row) => row.some((cell) => typeof cell === "number" && !Number.isInteger(cell)));
  const decimal = context.options.decimal ?? (hasFractions ? "point" : undefined);
  const text = await spool(Readable.from(csvLines(data, decimal === "comma" ? "," : ".")), origin, context);
  const options = { ...context.options, delimiter: ",", encoding: "utf-8", decimal };
  return { ...(await openCsv(text, { ...context, options })), hint: undefined, hasSheets: true };
}

const ROWS_A_WRITE = 4096;

function* csvLines(rows: Cell[][], mark: string): Generator<Buffer> {
  const line = (row: Cell[]): string => `${row.map((cell) => csvCell(cell, mark)).join(",")}\n`;
  for (let at = 0; at < rows.length; at += ROWS_A_WRITE)
    yield Buffer.from(
      rows
        .slice(at, at + ROWS_A_WRITE)
        .map(line)
        .join(""),
    );
}

function csvCell(cell: Cell, mark: string): string {
  if (cell === null) return "";
  if (cell instanceof Date) return dateText(cell.getTime());
  const text = typeof cell === "number" ? String(cell).replace(".", mark) : String(cell);
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function dateText(milliseconds: number): string {
  // A serial number is a fraction of a day, which the library rounds down: 10:00 may arrive a millisecond early.
  const date = new Date((milliseconds + 1) % 1000 === 0 ? milliseconds + 1 : milliseconds);
  return Number.isNaN(date.getTime()) ? "#NUM!" : date.toISOString().replace(/(T00:00:00)?\.000Z$|Z$/, "");
}
