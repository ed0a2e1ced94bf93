import type pg from "pg";
import { UndueError } from "../../src/errors.js";

/**
 * Whether a publication sends the deletions of the table `sql`, though nothing identifies its rows. The server then
 * refuses to delete any. It throws if the user may not mend that.
 */
export async function lacksIdentity(client: pg.Client, sql: string, name: string): Promise<boolean> {
  const { rows } = await client.query<{ isOwner: boolean }>(
    `SELECT pg_has_role(relowner, 'USAGE') AS "isOwner"
     FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
     WHERE c.oid = $1::regclass AND relkind = 'r' AND relreplident <> 'f'
       AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid
                       AND (indisreplident OR indisprimary AND relreplident = 'd'))
       AND EXISTS (SELECT FROM pg_publication_tables JOIN pg_publication USING (pubname)
                   WHERE pubdelete AND schemaname = nspname AND tablename = relname)`,
    [sql],
  );
  if (rows.length > 0 && !rows[0].isOwner)
    throw new UndueError(
      "BAD_OPTION",
      `${name} is published but has no replica identity, so its rows cannot be replaced. Have its owner run ${identitySql(sql)}.`,
      { file: name },
    );
  return rows.length > 0;
}

/** A row is identified by all its values, since no columns are sure to be unique. */
export const identitySql = (sql: string): string => `ALTER TABLE ${sql} REPLICA IDENTITY FULL`;

/** Alters the table only if it must, since that locks out its readers to the end of the transaction. */
export async function ensureIdentity(client: pg.Client, sql: string, name: string): Promise<void> {
  if (await lacksIdentity(client, sql, name)) await client.query(identitySql(sql));
}
