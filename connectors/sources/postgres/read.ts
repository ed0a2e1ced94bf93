import { to as copyTo } from "pg-copy-streams";
import type { Frame } from "../../../src/data/frame.js";
import type { ColumnRequest, LocalPartition, SourceContext } from "../../../src/data/source.js";
import type { Address } from "../../postgres/address.js";
import { connect, type Connection } from "../../postgres/connect.js";
import { postgresFailure } from "../../postgres/failure.js";
import { copyFrames } from "./copy-frames.js";
import { copyStatement, type Subject } from "./statement.js";

interface Reading {
  address: Address;
  subject: Subject;
  origin: string;
  requests: ColumnRequest[];
  signal: AbortSignal;
  after?: SourceContext["after"];
}

const CODES = { refused: "UNREADABLE_INPUT", broken: "RUN_FAILED" } as const;

// A scan that joins another midway would number the rows differently on each run.
const BEGIN = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL synchronize_seqscans = off";

/** Checks the columns. It keeps no connection, since the partition may never be read. */
export async function planReading(reading: Reading): Promise<LocalPartition> {
  const { address, subject, origin, requests, signal } = reading;
  let connection: Connection | undefined;
  try {
    connection = await connect(address, signal);
    await connection.client.query(BEGIN);
    await copyStatement(connection.client, subject, requests, origin);
    await connection.client.query("ROLLBACK");
    return { origin, rowsBefore: 0, read: () => read(reading) };
  } catch (error) {
    throw postgresFailure(origin, error, signal, CODES);
  } finally {
    connection?.close();
  }
}

async function* read({ address, subject, origin, requests, signal, after }: Reading): AsyncIterable<Frame> {
  let connection: Connection | undefined;
  try {
    connection = await connect(address, signal);
    const { client } = connection;
    await client.query("table" in subject ? `${BEGIN}; SET LOCAL max_parallel_workers_per_gather = 0` : BEGIN);
    const { sql, layouts } = await copyStatement(client, subject, requests, origin, after);
    const copy = client.query(copyTo(sql));
    // After an error the library has freed its buffers, but would go on parsing what the socket still holds.
    copy.on("error", () => client.connection.stream.removeAllListeners("readable"));
    yield* copyFrames(copy, layouts);
    await client.query("COMMIT");
  } catch (error) {
    throw postgresFailure(origin, error, signal, CODES);
  } finally {
    connection?.close();
  }
}
