// The types of quarantined and clean rows, by input:
//
// - CSV, to CSV: Every cell keeps its text. The file is UTF-8, with the output's delimiter, and quotes only where
//   needed.
// - CSV, to anything else: The plainest type that loses nothing of any cell. `007` and `+44` are text. `NA` is null
//   among numbers, booleans and dates, and stays `NA` among words. A date that is not ISO 8601 stays text, unless the
//   model reads it or `--date-order` is given.
// - NDJSON, row objects: Numbers keep their digits, and an absent key is null. Strings in ISO 8601 are dates or
//   timestamps. Nested or mixed values are JSON.
// - Folders such as `year=2024`: A column each. `month=01` is text.
// - Several files: Every column that any has, in a type that holds all their values; failing that, text.
//
// The exceptions:
//
// - Text from another format, to CSV: One that a spreadsheet would run gets an apostrophe, as in records.
// - NaN and infinities, to NDJSON: Strings.
// - Enums, dictionaries, intervals: Their values, with enums and intervals as text. From PostgreSQL to PostgreSQL,
//   every built-in type is kept.
// - Nanoseconds: Text in PostgreSQL, which would round them. In Parquet they are in UTC with no mark of a zone.
// - UUIDs and JSON, to Arrow: Text.
// - Structs, maps and lists of lists, to PostgreSQL: `jsonb`.
// - A value that the output cannot hold, such as a NUL in PostgreSQL or an infinite date in Arrow: The run fails, and
//   neither place changes.
// - A Parquet decimal of over 38 digits: Refused, since it cannot be read exactly.
import { UndueError } from "../../../src/errors.js";
import { isPostgresUrl, parseAddress, type Address } from "../../postgres/address.js";
import { isUrl } from "../output.js";
import { ROW_FORMATS, rowFormatOf } from "./file.js";

export interface FilePlace {
  path: string;
}

export interface TablePlace {
  /** For messages. It holds no secret. */
  name: string;
  address: Address;
  table: string;
}

export type RowPlace = FilePlace | TablePlace;

/** Where the option `key` sends rows. A table is named for the option unless the URL names it. */
export function rowPlace(key: string, destination: string): RowPlace {
  if (isPostgresUrl(destination)) {
    const address = parseAddress(destination);
    const table = address.parameters.get("table") ?? `undue_${key}`;
    if (table === "") throw new UndueError("BAD_OPTION", `${address.name} has an empty table name. Write ?table=NAME.`);
    return { name: `${address.name} (${table})`, address, table };
  }
  if (!isUrl(destination) && rowFormatOf(destination)) return { path: destination };
  // This may be a URL with a secret, so the message does not quote it.
  throw new UndueError(
    "BAD_OPTION",
    `--${key} cannot write rows there. Give a postgres:// URL, or a file that ends with ${Object.keys(ROW_FORMATS).join(", ")}.`,
  );
}

/** Whether one connection reaches both tables. */
export function shareConnection(a: TablePlace, b: TablePlace): boolean {
  const login = ({ address: { base, parameters } }: TablePlace): string =>
    JSON.stringify([base, [...parameters].filter(([key]) => key !== "table").sort()]);
  return login(a) === login(b);
}
