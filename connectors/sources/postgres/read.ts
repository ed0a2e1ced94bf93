import { to as copyTo } from "pg-copy-streams";
import type { Frame } from "../../../src/data/frame.js";
import type { ColumnRequest, LocalPartition, SourceContext } from "../../../src/data/source.js";
import type { Address } from "../../postgres/address.js";
import { connect, type Connection } from "../../postgres/connect.js";
import { postgresFailure } from "../../postgres/failure.js";
import type { KeepingContext } from "../rows/keep.js";
import { RowSpool } from "../rows/row-spool.js";
import {
  describeColumns,
  PLAIN_OUTPUT,
  postgresRows,
  tablesInUse,
  wholeRowSql,
  type PostgresColumn,
} from "../rows/postgres.js";
import { copyFrames } from "./copy-frames.js";
import { copyStatement, readableColumns, relationOf, type Subject } from "./statement.js";

interface Reading {
  address: Address;
  subject: Subject;
  origin: string;
  requests: ColumnRequest[];
  signal: AbortSignal;
  after?: SourceContext["after"];
}

/** Where the whole rows go as they are read, for a run that will want them afterwards. */
interface Kept {
  columns: PostgresColumn[];
  spool: RowSpool;
}

const CODES = { refused: "UNREADABLE_INPUT", broken: "RUN_FAILED" } as const;

// A scan that joins another midway would number the rows differently on each run.
const BEGIN = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL synchronize_seqscans = off";

// A killed process cannot cancel its COPY, so the server is to watch the connection, if its version and system can.
const WATCH_CLIENT = `SELECT set_config(name, '1000', true) FROM pg_settings
  WHERE name = 'client_connection_check_interval' AND setting = '0' AND version() ~ 'linux'`;

/** Asks the server something in a read-only transaction, and keeps no connection. */
async function ask<T>(
  { address, origin, signal }: Omit<Reading, "requests">,
  question: (client: Connection["client"]) => Promise<T>,
): Promise<T> {
  let connection: Connection | undefined;
  try {
    connection = await connect(address, signal);
    await connection.client.query(BEGIN);
    const answer = await question(connection.client);
    await connection.client.query("ROLLBACK");
    return answer;
  } catch (error) {
    throw postgresFailure(origin, error, signal, CODES);
  } finally {
    connection?.close();
  }
}

export const listColumns = (reading: Omit<Reading, "requests">): Promise<string[]> =>
  ask(reading, (client) => readableColumns(client, reading.subject, reading.origin));

/** Checks the columns. It keeps no connection, since the partition may never be read. */
export async function planReading(reading: Reading, context: KeepingContext): Promise<LocalPartition> {
  const { subject, origin, requests } = reading;
  const { keeper } = context;
  const kept = await ask(reading, async (client): Promise<Kept | undefined> => {
    await copyStatement(client, subject, requests, origin);
    if (!keeper) return undefined;
    const { from } = await relationOf(client, subject, origin);
    const columns = await describeColumns(client, from);
    const spool = new RowSpool(context.temporaryFolder(), origin);
    keeper.protect(await tablesInUse(client));
    keeper.add((stop) => postgresRows(columns, spool, stop));
    return { columns, spool };
  });
  return { origin, rowsBefore: 0, read: () => read(reading, kept) };
}

async function* read(
  { address, subject, origin, requests, signal, after }: Reading,
  kept?: Kept,
): AsyncIterable<Frame> {
  let connection: Connection | undefined;
  try {
    connection = await connect(address, signal);
    const { client } = connection;
    await client.query("table" in subject ? `${BEGIN}; SET LOCAL max_parallel_workers_per_gather = 0` : BEGIN);
    await client.query(WATCH_CLIENT);
    if (kept) {
      await client.query(PLAIN_OUTPUT);
      const { from } = await relationOf(client, subject, origin);
      kept.columns = await describeColumns(client, from);
    }
    const wholeRow = kept && ({ sql: wholeRowSql(kept.columns), layout: "text" } as const);
    const { sql, layouts } = await copyStatement(client, subject, requests, origin, after, wholeRow);
    const copy = client.query(copyTo(sql));
    // After an error the library has freed its buffers, but would go on parsing what the socket still holds.
    copy.on("error", () => client.connection.stream.removeAllListeners("readable"));
    const frames = copyFrames(copy, layouts);
    yield* kept ? kept.spool.takingLastColumn(frames) : frames;
    await client.query("COMMIT");
  } catch (error) {
    throw postgresFailure(origin, error, signal, CODES);
  } finally {
    connection?.close();
  }
}
