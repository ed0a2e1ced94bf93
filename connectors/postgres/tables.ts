import pg from "pg";

interface NamePart {
  text: string;
  quoted: boolean;
}

export interface Table {
  oid: number;
  schema: string;
  name: string;
  /** Whether the search path finds it without its schema. */
  visible: boolean;
}

const PART = String.raw`("(?:[^"]|"")+"|[^".]+)`;
const NAME = new RegExp(`^(?:${PART}\\.)?${PART}$`);

/** `name` or `schema.name`, each part bare or in double quotes. Anything else is one name, taken literally. */
export function nameParts(spelling: string): NamePart[] {
  const parts = NAME.exec(spelling)?.slice(1).filter(Boolean);
  if (!parts) return [{ text: spelling, quoted: true }];
  return parts.map((part) =>
    part.startsWith('"')
      ? { text: part.slice(1, -1).replaceAll('""', '"'), quoted: true }
      : { text: part, quoted: false },
  );
}

export const sqlName = (...parts: string[]): string => parts.map((part) => pg.escapeIdentifier(part)).join(".");

/** SQL that tells a row of `pg_class` from the tables of every database, by whatever address the server is reached. */
export const TABLE_IDENTITY = "concat_ws(' ', extract(epoch FROM pg_postmaster_start_time()), current_database(), oid)";

/** The tables and views, but for the system's own. */
export async function listTables(client: pg.Client): Promise<Table[]> {
  const { rows } = await client.query<Table>(
    `SELECT c.oid, n.nspname AS schema, c.relname AS name, pg_table_is_visible(c.oid) AS visible
     FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
     WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^(pg_|information_schema$)'
     ORDER BY 2, 3`,
  );
  return rows;
}

/** The table of exactly that name or, failing that, the one that SQL would take, or the one that differs by case. */
export function findTable(spelling: string, tables: readonly Table[]): Table | undefined {
  const parts = nameParts(spelling);
  const matching = (same: (written: string, stored: string) => boolean): Table[] =>
    tables.filter(({ schema, name, visible }) => {
      const stored = parts.length === 2 ? [schema, name] : [name];
      const agrees = parts.every(({ text, quoted }, i) => (quoted ? text === stored[i] : same(text, stored[i])));
      return agrees && (visible || parts.length === 2);
    });
  return [
    matching((written, stored) => written === stored),
    matching((written, stored) => written.toLowerCase() === stored),
    tables.filter(({ name, visible }) => visible && name === spelling),
    matching((written, stored) => written.toLowerCase() === stored.toLowerCase()),
  ].find((found) => found.length === 1)?.[0];
}
