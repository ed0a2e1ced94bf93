import { pipeline } from "node:stream/promises";
import type pg from "pg";
import { from as copyFrom } from "pg-copy-streams";
import { quoted, UndueError, type ErrorCode } from "../../../src/errors.js";
import { connect, type Connection } from "../../postgres/connect.js";
import { postgresFailure } from "../../postgres/failure.js";
import { ensureIdentity, identitySql, lacksIdentity } from "../../postgres/replica-identity.js";
import { findTable, listTables, nameParts, sqlName, TABLE_IDENTITY } from "../../postgres/tables.js";
import { distinctNames } from "../../rows/names.js";
import type { RowTable } from "../../rows/table.js";
import { BEGIN, lock, NAME_BYTES } from "../postgres/table.js";
import type { TablePlace } from "./place.js";
import { copyField, postgresType } from "./postgres-values.js";

/** The comment that marks a table as one whose rows a run may replace. */
const MARK = "Rows written by undue";

interface Target {
  /** Its name for SQL, with its schema. */
  sql: string;
  /** Set if it exists. */
  existing?: { identity: string; columns: string[] | null };
}

function refuse({ name }: TablePlace, problem: string): never {
  throw new UndueError("BAD_OPTION", `cannot write ${name}: ${problem}`, { file: name });
}

const isName = (name: string): boolean => Buffer.byteLength(name) <= NAME_BYTES && !name.includes("\0");

async function findTarget(client: pg.Client, place: TablePlace): Promise<Target> {
  const table = findTable(place.table, await listTables(client));
  if (!table) {
    const parts = nameParts(place.table).map(({ text }) => text);
    if (!parts.every(isName)) refuse(place, `the name is too long. Use at most ${NAME_BYTES} bytes of text.`);
    const { rows } = await client.query<{ schema: string }>(
      `SELECT nspname AS schema FROM pg_namespace WHERE nspname = coalesce($1, current_schema()) AND has_schema_privilege(oid, 'CREATE')`,
      [parts.at(-2)],
    );
    if (rows.length === 0)
      refuse(place, "its schema is missing, or the user may not create a table there. Check both.");
    return { sql: sqlName(rows[0].schema, parts[parts.length - 1]) };
  }
  const { rows } = await client.query<{ identity: string; columns: string[] | null; mark: string | null }>(
    `SELECT ${TABLE_IDENTITY} AS identity, obj_description(oid, 'pg_class') AS mark,
       (SELECT array_agg(attname || ' ' || format_type(atttypid, atttypmod) ORDER BY attnum)
        FROM pg_attribute WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped) AS columns
     FROM pg_class WHERE oid = $1`,
    [table.oid],
  );
  if (!rows[0].mark?.startsWith(MARK))
    refuse(
      place,
      `the table was not made by undue, and its rows would be lost. Name a new table, or allow it with COMMENT ON TABLE ... IS '${MARK}'.`,
    );
  const sql = sqlName(table.schema, table.name);
  // This refuses, before any data is read, a table that only its owner could make writable.
  await lacksIdentity(client, sql, place.name);
  return { sql, existing: rows[0] };
}

/** Tables of one database, which are replaced in one transaction. */
export class RowDatabase {
  private connection?: Connection;

  constructor(
    private readonly places: readonly TablePlace[],
    private readonly signal: AbortSignal,
  ) {}

  /** Checks that the tables can be written, and that none is among `inputs`. It leaves no trace and no connection. */
  async probe(inputs: readonly string[] = []): Promise<void> {
    const taken = new Set<string>();
    for (const place of this.places) {
      const { sql, existing } = await this.step(place, (client) => findTarget(client, place), "BAD_OPTION").finally(
        () => this.close(),
      );
      if (existing && inputs.includes(existing.identity))
        refuse(place, "it would overwrite the input. Choose another table.");
      if (taken.has(sql)) refuse(place, "another output is the same table. Give each its own ?table=NAME.");
      taken.add(sql);
    }
  }

  /** Others go on seeing the earlier rows until `commit`. A table whose columns are the same keeps its views and grants. */
  write(place: TablePlace, table: RowTable): Promise<void> {
    const { columns } = table;
    const { signal } = this;
    const names = distinctNames(columns.map(({ name }) => name));
    const types = columns.map((column) => column.postgresType ?? postgresType(column.type));
    async function* lines(): AsyncGenerator<string> {
      for await (const rows of table.batches(signal))
        if (rows.length > 0)
          yield rows.map((row) => `${row.map((cell, k) => copyField(cell, columns[k].type)).join(",")}\n`).join("");
    }
    return this.step(place, async (client) => {
      const long = names.find((name) => !isName(name));
      if (long)
        refuse(place, `the name of column ${quoted(long)} is over ${NAME_BYTES} bytes. Rename it, or write a file.`);
      await lock(client, (await findTarget(client, place)).sql);
      // Whoever held the lock may have made the table.
      const { sql, existing } = await findTarget(client, place);
      if (JSON.stringify(existing?.columns) === JSON.stringify(names.map((name, k) => `${name} ${types[k]}`))) {
        await ensureIdentity(client, sql, place.name);
        await client.query(`DELETE FROM ${sql}`);
      } else {
        if (existing) await client.query(`DROP TABLE ${sql}`);
        await client.query(
          `CREATE TABLE ${sql} (${names.map((name, k) => `${sqlName(name)} ${types[k]}`).join(", ")})`,
        );
        await client.query(identitySql(sql));
        await client.query(`COMMENT ON TABLE ${sql} IS '${MARK}'`);
      }
      await pipeline(lines, client.query(copyFrom(`COPY ${sql} FROM STDIN (FORMAT csv)`)));
    });
  }

  async commit(): Promise<void> {
    if (this.connection) await this.step(this.places[0], (client) => client.query("COMMIT"));
    this.close();
  }

  /** The server rolls back whatever is not committed. */
  close(): void {
    this.connection?.close();
    this.connection = undefined;
  }

  private async step<T>(
    { address, name }: TablePlace,
    work: (client: pg.Client) => Promise<T>,
    refused: ErrorCode = "DELIVERY_FAILED",
  ): Promise<T> {
    try {
      if (!this.connection) await (this.connection = await connect(address, this.signal)).client.query(BEGIN);
      return await work(this.connection.client);
    } catch (error) {
      throw postgresFailure(name, error, this.signal, { refused, broken: "DELIVERY_FAILED" });
    }
  }
}
