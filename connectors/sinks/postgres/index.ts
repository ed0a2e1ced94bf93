import { UndueError } from "../../../src/errors.js";
import { parseAddress } from "../../postgres/address.js";
import type { Sink } from "../sink.js";

const DEFAULT_TABLE = "undue_records";

/** Keeps the latest records of each check in the table that the URL's `table` parameter names. */
export function postgresSink(url: string): Sink {
  const address = parseAddress(url);
  const table = address.parameters.get("table") ?? DEFAULT_TABLE;
  if (table === "") throw new UndueError("BAD_OPTION", `${address.name} has an empty table name. Write ?table=NAME.`);
  const name = `${address.name} (${table})`;
  return {
    name,
    async open(context) {
      const { openWriter } = await import("./writer.js");
      return openWriter({ address, table, name }, context);
    },
  };
}
