import type pg from "pg";
import { MILLISECONDS_A_DAY } from "../../../src/data/frame.js";
import type { SourceContext } from "../../../src/data/source.js";
import { findColumn, type ColumnRequest } from "../../../src/data/source.js";
import { quoted, suggestion, UndueError } from "../../../src/errors.js";
import { findTable, listTables, sqlName } from "../../postgres/tables.js";
import type { Selection } from "./selection.js";
import { selection, type ColumnType, type Layout } from "./selection.js";

export type Subject = { table: string } | { query: string };

interface Relation {
  from: string;
  columns: { name: string; type: number }[];
}

/** The catalog gives the columns, since a user may be allowed to read only some of them. */
async function tableRelation(client: pg.Client, spelling: string, origin: string): Promise<Relation> {
  const tables = await listTables(client);
  const table = findTable(spelling, tables);
  if (!table) {
    const names = tables.map(({ schema, name, visible }) =>
      visible && !spelling.includes(".") ? name : `${schema}.${name}`,
    );
    const message = `${origin}: there is no table or view ${quoted(spelling)}. ${suggestion(spelling, names)}`;
    throw new UndueError("INPUT_NOT_FOUND", message, { file: origin });
  }
  const { rows } = await client.query<Relation["columns"][number]>(
    `SELECT attname AS name, atttypid AS type FROM pg_attribute
     WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped ORDER BY attnum`,
    [table.oid],
  );
  return { from: sqlName(table.schema, table.name), columns: rows };
}

async function queryRelation(client: pg.Client, query: string): Promise<Relation> {
  const from = `(${query.replace(/;(?:[\s;]|--[^\n'"]*(?=\n|$))*$/, "")}\n)`;
  // The extended protocol takes one statement only, so the query cannot end the read-only transaction.
  const probe = { text: `SELECT * FROM ${from} AS input LIMIT 0`, queryMode: "extended" };
  const { fields } = await client.query(probe);
  return { from, columns: fields.map(({ name, dataTypeID }) => ({ name, type: dataTypeID })) };
}

export const relationOf = (client: pg.Client, subject: Subject, origin: string): Promise<Relation> =>
  "table" in subject ? tableRelation(client, subject.table, origin) : queryRelation(client, subject.query);

/** The names of the columns that the user is allowed to read. */
export async function readableColumns(client: pg.Client, subject: Subject, origin: string): Promise<string[]> {
  const { from, columns } = await relationOf(client, subject, origin);
  const names = columns.map(({ name }) => name);
  if (!("table" in subject)) return names;
  const { rows } = await client.query<{ name: string }>(
    "SELECT name FROM unnest($2::text[]) AS name WHERE has_column_privilege($1::text, name, 'SELECT')",
    [from, names],
  );
  // With none allowed, reading them gives the server's own refusal.
  return rows.length > 0 ? rows.map(({ name }) => name) : names;
}

async function baseType(client: pg.Client, oid: number): Promise<ColumnType> {
  const { rows } = await client.query<ColumnType & { base: number }>(
    `SELECT typname AS name, typcategory AS category, format_type(oid, NULL) AS spelling, typbasetype AS base
     FROM pg_type WHERE oid = $1`,
    [oid],
  );
  return rows[0].base === 0 ? rows[0] : baseType(client, rows[0].base);
}

/** A condition that holds for every row above `value`, and for few others. Null for a type that has no order here. */
function above(column: string, { layout }: Selection, type: ColumnType, value: number): string | null {
  if (layout === "double")
    return type.name === "money"
      ? null
      : `${column} > ${value - Math.abs(value) * (type.name === "float4" ? 1e-6 : 1e-14)}`;
  if (layout !== "date" && layout !== "timestamp") return null;
  const moment = new Date(value * MILLISECONDS_A_DAY - 1).toISOString();
  return `${column} > '${moment}'::${type.name === "timestamptz" ? "timestamptz" : "timestamp"}`;
}

/** The COPY statement that yields the requested columns and `lastColumn`, if given, with the layout of each. */
export async function copyStatement(
  client: pg.Client,
  subject: Subject,
  requests: ColumnRequest[],
  origin: string,
  after?: SourceContext["after"],
  lastColumn?: Selection,
): Promise<{ sql: string; layouts: Layout[] }> {
  const { from, columns } = await relationOf(client, subject, origin);
  const names = columns.map(({ name }) => name);
  const types = new Map<number, ColumnType>();
  const selections: Selection[] = [];
  let condition: string | null = null;
  for (const request of requests) {
    const at = findColumn(request.name, names, origin);
    const type = types.get(columns[at].type) ?? (await baseType(client, columns[at].type));
    types.set(columns[at].type, type);
    const selected = selection(`c${at}`, type, request, origin);
    selections.push(selected);
    if (request.name === after?.column && request.as === "value")
      condition = above(`c${at}`, selected, type, after.value);
  }
  if (lastColumn) selections.push(lastColumn);
  const list = selections.map(({ sql }) => sql).join(", ");
  const aliases = names.map((_, at) => `c${at}`).join(", ");
  const rows = `FROM ${from} AS input (${aliases})`;
  if (condition)
    after?.passedOver(
      Number(
        (await client.query<{ count: string }>(`SELECT count(*) ${rows} WHERE (${condition}) IS NOT TRUE`)).rows[0]
          .count,
      ),
    );
  return {
    sql: `COPY (SELECT ${list} ${rows}${condition ? ` WHERE ${condition}` : ""}) TO STDOUT (FORMAT binary)`,
    layouts: selections.map(({ layout }) => layout),
  };
}
