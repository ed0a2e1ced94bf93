import * as z from "zod";
import { encodingLabel } from "./text/encoding-label.js";

/** How an input is read once its format is known. */
export const readOptions = z.object({
  delimiter: z
    .string()
    .regex(/^(tab|\\t|[\t !#-~])$/, "expected one ASCII character other than a quote, or the word tab")
    .optional()
    .describe("what separates CSV fields: one character, or tab (default: whichever of , ; | and tab fits)"),
  decimal: z
    .enum(["point", "comma"])
    .optional()
    .describe("the decimal mark of CSV numbers (default: what the column shows)"),
  dateOrder: z
    .enum(["dmy", "mdy", "ymd"])
    .optional()
    .describe("how to read a date such as 03/04/2024 (default: what the column shows)"),
  encoding: z
    .string()
    .refine((name) => encodingLabel(name) !== undefined, "expected an encoding such as windows-1252 or shift_jis")
    .optional()
    .describe("the encoding of text that has no byte-order mark, such as windows-1252 (default: utf-8)"),
  skip: z.int().min(0).optional().describe("lines above the CSV header (default: found by the columns' names)"),
  footer: z.int().min(0).optional().describe("lines to leave out at the end of a CSV file (default: a row of totals)"),
  na: z
    .string()
    .optional()
    .describe("the CSV cells that mean missing, separated by commas (default: NA, N/A, NULL and the like)"),
  sheet: z
    .string()
    .min(1)
    .optional()
    .describe("the sheet of a workbook, by name or number (default: the one with the columns in use)"),
  table: z.string().min(1).optional().describe("the table or view to read from a database"),
  query: z.string().min(1).optional().describe("the query to read from a database"),
});

export type ReadOptions = z.infer<typeof readOptions>;
