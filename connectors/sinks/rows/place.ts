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
