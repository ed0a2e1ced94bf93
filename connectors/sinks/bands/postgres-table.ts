import type pg from "pg";
import { quoted, UndueError } from "../../../src/errors.js";
import { ensureIdentity, identitySql } from "../../postgres/replica-identity.js";
import { findTable, listTables, nameParts, sqlName, type Table } from "../../postgres/tables.js";
import { lock, NAME_BYTES } from "../postgres/table.js";
import type { TablePlace } from "../rows/place.js";
import type { PeriodType } from "./rows.js";

export const FORMAT_VERSION = 1;

/**
 * Each column's name, type and constraint: first those of a file of bands, then the table's own. Checks with any type
 * of period share a table: a date is its midnight in `period`, and a plain number is in `period_number` instead.
 */
const COLUMNS: [name: string, type: string, constraint?: string][] = [
  ["check", "text", "NOT NULL"],
  ["id", "text", "NOT NULL"],
  ["period", "timestamp without time zone"],
  ["column", "text"],
  ["metric", "text", "NOT NULL"],
  ["actual", "double precision"],
  ["expected", "double precision"],
  ["lower", "double precision"],
  ["upper", "double precision"],
  ["verdict", "text", "NOT NULL"],
  ["period_number", "double precision"],
  ["period_type", "text", "NOT NULL"],
  ["run_id", "uuid", "NOT NULL"],
  ["written_at", "timestamp with time zone", "NOT NULL"],
  ["format_version", "integer", "NOT NULL"],
];

export const periodColumn = (type: PeriodType): string => (type === "number" ? "period_number" : "period");

export const copySql = ({ schema, name }: Table, columns: readonly string[]): string =>
  `COPY ${sqlName(schema, name)} (${columns.map((column) => sqlName(column)).join(", ")}) FROM STDIN (FORMAT csv)`;

/** Takes the check's name, the id of the run whose rows stay, and the first and last periods. */
export const deleteSql = ({ schema, name }: Table, type: PeriodType): string =>
  `DELETE FROM ${sqlName(schema, name)} WHERE "check" = $1 AND run_id <> $2 AND ${periodColumn(type)} BETWEEN $3 AND $4`;

function refuse({ name }: TablePlace, problem: string): never {
  throw new UndueError("BAD_OPTION", `cannot write ${name}: ${problem}`, { file: name });
}

/** The table of bands, which is made if there is none. Call it in a transaction: a new table lasts only if that commits. */
export async function ensureBandsTable(client: pg.Client, place: TablePlace): Promise<Table> {
  const table = findTable(place.table, await listTables(client)) ?? (await createTable(client, place));
  await refuseForeign(client, table, place);
  // Only now is the table known to be one for bands, which may be altered.
  await ensureIdentity(client, sqlName(table.schema, table.name), place.name);
  return table;
}

async function createTable(client: pg.Client, place: TablePlace): Promise<Table> {
  const parts = nameParts(place.table).map(({ text }) => text);
  if (parts.some((part) => Buffer.byteLength(part) > NAME_BYTES || part.includes("\0")))
    refuse(place, `the name is too long. Use at most ${NAME_BYTES} bytes of text.`);
  await lock(client, `create ${parts[parts.length - 1]}`);
  // Whoever held the lock may have made the table.
  const existing = findTable(place.table, await listTables(client));
  if (existing) return existing;
  const sql = sqlName(...parts);
  const columns = COLUMNS.map(([name, type, constraint = ""]) => `${sqlName(name)} ${type} ${constraint}`);
  await client.query(`CREATE TABLE ${sql} (${columns.join(", ")})`);
  await client.query(identitySql(sql));
  // The table only grows, and without these each run would read all of it to replace a few periods.
  for (const period of ["period", "period_number"])
    await client.query(`CREATE INDEX ON ${sql} ("check", ${period}) WHERE ${period} IS NOT NULL`);
  return findTable(place.table, await listTables(client)) ?? refuse(place, "that name is reserved. Choose another.");
}

/** Further columns do no harm, so a user may add some. */
async function refuseForeign(client: pg.Client, table: Table, place: TablePlace): Promise<void> {
  const { rows } = await client.query<{ name: string; type: string }>(
    `SELECT attname AS name, format_type(atttypid, atttypmod) AS type
     FROM pg_attribute WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped`,
    [table.oid],
  );
  const lacking = COLUMNS.find(([name, type]) => !rows.some((row) => row.name === name && row.type === type));
  if (lacking)
    refuse(
      place,
      `it is not a table of bands, since it has no column ${quoted(lacking[0])} of type ${lacking[1]}. Name a new table with ?table=NAME.`,
    );
}
