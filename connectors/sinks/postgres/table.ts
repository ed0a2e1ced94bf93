import type pg from "pg";
import { quoted, UndueError } from "../../../src/errors.js";
import type { RunSummary } from "../../../src/results.js";
import { identitySql } from "../../postgres/replica-identity.js";
import { findTable, listTables, nameParts, sqlName, type Table } from "../../postgres/tables.js";

const FORMAT_VERSION: RunSummary["formatVersion"] = 1;
/** PostgreSQL cuts longer names short without an error. */
export const NAME_BYTES = 63;

/** Each column's name, type and value, where `r` is the record. Further fields need no column: `record` has them. */
const COLUMNS = [
  ["check_name", "text NOT NULL", "$1::jsonb #>> '{}'"],
  ["run_id", "uuid NOT NULL", "$2::uuid"],
  ["written_at", "timestamptz NOT NULL", "now()"],
  ["format_version", "integer NOT NULL", String(FORMAT_VERSION)],
  ["segment", "text", "r->>'segment'"],
  ["id", "text NOT NULL", "r->>'id'"],
  ["cluster", "text NOT NULL", "r->>'cluster'"],
  ["size", "bigint NOT NULL", "(r->>'size')::bigint"],
  ["status", "text NOT NULL", "r->>'status'"],
  ["flagged", "boolean NOT NULL", "(r->>'flagged')::boolean"],
  ["reasons", "text[] NOT NULL", "ARRAY(SELECT jsonb_array_elements_text(r->'reasons'))"],
  ["cook", "double precision", "(r->>'cook')::float8"],
  ["leverage", "double precision", "(r->>'leverage')::float8"],
  ["scaled_cook", "double precision", "(r->>'scaledCook')::float8"],
  ["p_value", "double precision", "(r->>'pValue')::float8"],
  ["q_value", "double precision", "(r->>'qValue')::float8"],
  ["record", "jsonb NOT NULL", "r"],
];

/** JSON that jsonb accepts. It cannot hold a NUL or half a surrogate pair, so their escapes are kept as text. */
export function storableJson(value: unknown): string {
  return JSON.stringify(value).replace(/\\(?:\\|(u0000|ud[89a-f]))/g, (escape, refused) =>
    refused ? `\\${escape}` : escape,
  );
}

/** Takes the check's name as JSON, the run's id, and a JSON array of records. */
export const insertSql = ({ schema, name }: Table): string =>
  `INSERT INTO ${sqlName(schema, name)} (${COLUMNS.map(([column]) => column).join(", ")})
   SELECT ${COLUMNS.map(([, , value]) => value).join(", ")} FROM jsonb_array_elements($3::jsonb) AS r`;

/** Takes the check's name as JSON, and the id of the run whose rows stay. */
export const deleteSql = ({ schema, name }: Table): string =>
  `DELETE FROM ${sqlName(schema, name)} WHERE check_name = $1::jsonb #>> '{}' AND run_id <> $2::uuid`;

/** Waits for other sessions that hold `key`, and holds it to the end of the transaction. */
export async function lock(client: pg.Client, key: string): Promise<void> {
  await client.query("SELECT pg_advisory_xact_lock(hashtext('undue'), hashtext($1))", [key]);
}

// Under a stricter default, a statement after a lock would not see what the lock's last holder committed.
export const BEGIN = "BEGIN ISOLATION LEVEL READ COMMITTED";

export async function ensureTable(client: pg.Client, spelling: string): Promise<Table> {
  const existing = findTable(spelling, await listTables(client));
  if (existing) return existing;
  const parts = nameParts(spelling).map(({ text }) => text);
  const badName = (remedy: string): UndueError =>
    new UndueError("BAD_OPTION", `${quoted(spelling)} cannot name a table. ${remedy}`);
  if (parts.some((part) => Buffer.byteLength(part) > NAME_BYTES || part.includes("\0")))
    throw badName(`Use at most ${NAME_BYTES} bytes of text.`);
  await client.query(BEGIN);
  // IF NOT EXISTS alone fails when two sessions create a table at once.
  await lock(client, "create");
  const columns = COLUMNS.map(([column, type]) => `${column} ${type}`).join(", ");
  const sql = sqlName(...parts);
  const { rows } = await client.query<{ isNew: boolean }>(`SELECT to_regclass($1) IS NULL AS "isNew"`, [sql]);
  await client.query(`CREATE TABLE IF NOT EXISTS ${sql} (${columns})`);
  if (rows[0].isNew) await client.query(identitySql(sql));
  await client.query("COMMIT");
  const created = findTable(spelling, await listTables(client));
  if (!created) throw badName("Something else has that name. Choose another.");
  return created;
}
