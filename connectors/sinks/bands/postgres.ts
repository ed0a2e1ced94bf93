import { randomUUID } from "node:crypto";
import { pipeline } from "node:stream/promises";
import type pg from "pg";
import { from as copyFrom } from "pg-copy-streams";
import type { ErrorCode } from "../../../src/errors.js";
import { connect, type Connection } from "../../postgres/connect.js";
import { postgresFailure } from "../../postgres/failure.js";
import type { Table } from "../../postgres/tables.js";
import { BEGIN, lock } from "../postgres/table.js";
import type { TablePlace } from "../rows/place.js";
import { copyField } from "../rows/postgres-values.js";
import { copySql, deleteSql, ensureBandsTable, FORMAT_VERSION, periodColumn } from "./postgres-table.js";
import { bandRows, PERIODS, type Band, type Bands, type BandsOutput } from "./rows.js";

/** PostgreSQL cannot hold a NUL, so its escape is kept as text, as in the table of records. */
const storable = (text: string): string => text.replaceAll("\0", "\\u0000");

/** The first and last periods of some bands. Without bands, `first` is above `last`. */
interface Span {
  first: number;
  last: number;
}

/**
 * A run copies its rows in under its own id and, as it commits, deletes those of the check's other runs in the same
 * span of periods. Only that last step takes a lock, so runs wait for each other briefly and the last to commit wins.
 */
export async function openBandsTable(place: TablePlace, signal: AbortSignal): Promise<BandsOutput> {
  const runId = randomUUID();
  let connection: Connection | undefined;
  let written: { table: Table; bands: Bands; span: Span };

  async function step(work: (client: pg.Client) => Promise<void>, refused: ErrorCode): Promise<void> {
    try {
      if (!connection) await (connection = await connect(place.address, signal)).client.query(BEGIN);
      await work(connection.client);
    } catch (error) {
      // The closed connection is kept, so that no later step can commit part of the run on a new one.
      connection?.close();
      throw postgresFailure(place.name, error, signal, { refused, broken: "DELIVERY_FAILED" });
    }
  }

  // A rehearsal without rows shows wrong names, columns or privileges before any data is read.
  await step(async (client) => {
    const table = await ensureBandsTable(client, place);
    await pipeline([], client.query(copyFrom(copySql(table, ["id"]))));
    await client.query(`EXPLAIN ${deleteSql(table, "number")}`, ["", runId, 0, 0]);
    await client.query("ROLLBACK");
  }, "BAD_OPTION");
  // The audit may take longer than a server or a proxy lets a connection stay idle.
  connection?.close();
  connection = undefined;

  return {
    write: (bands) =>
      step(async (client) => {
        const table = await ensureBandsTable(client, place);
        written = { table, bands, span: await copyBands(client, table, bands, runId, signal) };
      }, "DELIVERY_FAILED"),
    commit: () =>
      step(async (client) => {
        const { table, bands, span } = written;
        if (span.first <= span.last) {
          const check = storable(bands.check);
          const ends = [span.first, span.last].map((period) => PERIODS[bands.periodType].text(period));
          await lock(client, `${table.oid} ${check}`);
          await client.query(deleteSql(table, bands.periodType), [check, runId, ...ends]);
        }
        await client.query("COMMIT");
        connection?.close();
      }, "DELIVERY_FAILED"),
    abort: () => connection?.close(),
  };
}

async function copyBands(
  client: pg.Client,
  table: Table,
  bands: Bands,
  runId: string,
  signal: AbortSignal,
): Promise<Span> {
  const span: Span = { first: Infinity, last: -Infinity };
  async function* spanned(): AsyncGenerator<Band[]> {
    for await (const batch of bands.batches()) {
      for (const { period } of batch) {
        span.first = Math.min(span.first, period);
        span.last = Math.max(span.last, period);
      }
      yield batch;
    }
  }
  const rows = bandRows({ ...bands, batches: spanned });
  const { columns } = rows;
  // PostgreSQL reads the word `now` as the start of the transaction.
  const ofRun = { period_type: bands.periodType, run_id: runId, written_at: "now", format_version: FORMAT_VERSION };
  const ending = `,${Object.values(ofRun).join(",")}\n`;
  async function* lines(): AsyncGenerator<string> {
    for await (const batch of rows.batches(signal))
      yield storable(
        batch.map((row) => row.map((cell, k) => copyField(cell, columns[k].type)).join(",") + ending).join(""),
      );
  }
  const names = columns.map(({ name }) => (name === "period" ? periodColumn(bands.periodType) : name));
  await pipeline(lines, client.query(copyFrom(copySql(table, [...names, ...Object.keys(ofRun)]))));
  return span;
}
