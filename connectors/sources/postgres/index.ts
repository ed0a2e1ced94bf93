import type { Source } from "../../../src/data/source.js";
import { UndueError } from "../../../src/errors.js";
import { parseAddress } from "../../postgres/address.js";
import type { KeepingContext } from "../rows/keep.js";

/** The rows of one table, view or query. The client library loads when a check starts. */
export function postgresSource(locations: readonly string[], options: { table?: string; query?: string }): Source {
  if (locations.length > 1)
    throw new UndueError("BAD_OPTION", "a PostgreSQL URL must be the only input. Combine tables with --query.");
  const address = parseAddress(locations[0]);
  const { table, query } = options;
  const subject = query === undefined ? table && { table } : table === undefined && { query };
  if (!subject)
    throw new UndueError("BAD_OPTION", `${address.name} needs to know what to read. Give either --table or --query.`);
  // A query may hold secrets, so messages do not repeat it.
  const name = `${address.name} (${table ?? "query"})`;
  return {
    kind: "source",
    name,
    async plan(requests, context: KeepingContext) {
      const { signal, after } = context;
      const { planReading } = await import("./read.js");
      return [await planReading({ address, subject, origin: name, requests, signal, after }, context)];
    },
    async columns(_, { signal }) {
      const { listColumns } = await import("./read.js");
      return listColumns({ address, subject, origin: name, signal });
    },
  };
}
