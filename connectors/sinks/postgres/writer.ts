import { randomUUID } from "node:crypto";
import type pg from "pg";
import type { ErrorCode } from "../../../src/errors.js";
import type { Address } from "../../postgres/address.js";
import { connect, type Connection } from "../../postgres/connect.js";
import { postgresFailure } from "../../postgres/failure.js";
import { ensureIdentity } from "../../postgres/replica-identity.js";
import { sqlName } from "../../postgres/tables.js";
import type { SinkContext, SinkWriter } from "../sink.js";
import { BEGIN, deleteSql, ensureTable, insertSql, lock, storableJson } from "./table.js";

const BATCH_RECORDS = 1000;

/**
 * A run inserts its rows under its own id and, as it commits, deletes those of the check's other runs. Only that
 * last step takes a lock, so runs wait for each other briefly and the last to commit wins.
 */
export async function openWriter(
  { address, table: spelling, name }: { address: Address; table: string; name: string },
  { check, signal }: SinkContext,
): Promise<SinkWriter> {
  const run = [storableJson(check), randomUUID()];
  let connection: Connection | undefined;

  async function step<T>(work: (client: pg.Client) => Promise<T>, refused: ErrorCode = "DELIVERY_FAILED"): Promise<T> {
    try {
      connection ??= await connect(address, signal);
      return await work(connection.client);
    } catch (error) {
      // The closed connection is kept, so that no later step can commit part of the run on a new one.
      connection?.close();
      throw postgresFailure(name, error, signal, { refused, broken: "DELIVERY_FAILED" });
    }
  }

  const table = await step(async (client) => {
    const found = await ensureTable(client, spelling);
    // Planning the statements shows wrong columns or privileges before any data is read.
    await client.query(`EXPLAIN ${insertSql(found)}`, [...run, "[]"]);
    // Only now is the table known to be one for records, which may be altered.
    await ensureIdentity(client, sqlName(found.schema, found.name), name);
    await client.query(`EXPLAIN ${deleteSql(found)}`, run);
    return found;
  }, "BAD_OPTION");
  // The fit may take longer than a server or a proxy lets a connection stay idle.
  connection?.close();
  connection = undefined;

  let begun: Promise<unknown> | undefined;
  const inTransaction = (work: (client: pg.Client) => Promise<void>): Promise<void> =>
    step(async (client) => {
      await (begun ??= client.query(BEGIN));
      await work(client);
    });

  return {
    write: (records) =>
      inTransaction(async (client) => {
        for (let from = 0; from < records.length; from += BATCH_RECORDS)
          await client.query(insertSql(table), [...run, storableJson(records.slice(from, from + BATCH_RECORDS))]);
      }),
    commit: () =>
      inTransaction(async (client) => {
        await lock(client, `${table.oid} ${run[0]}`);
        await client.query(deleteSql(table), run);
        await client.query("COMMIT");
        connection?.close();
      }),
    abort: () => connection?.close(),
  };
}
