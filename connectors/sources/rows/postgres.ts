import type pg from "pg";
import { TABLE_IDENTITY } from "../../postgres/tables.js";
import {
  BIGINT,
  DECIMAL_DIGITS,
  TEXT,
  type Cell,
  type CellType,
  type RowColumn,
  type RowTable,
} from "../../rows/table.js";
import type { RowSpool } from "./row-spool.js";
import { TypeGuess } from "./type-guess.js";

/** Makes values read the same whatever the session's defaults. None of these changes what a query means. */
export const PLAIN_OUTPUT = "SET LOCAL DateStyle = ISO; SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = hex";

/** Types that are not listed become text. */
const SIMPLE: Partial<Record<string, CellType>> = {
  bool: { kind: "boolean" },
  int2: { kind: "integer", bits: 16, signed: true },
  int4: { kind: "integer", bits: 32, signed: true },
  int8: BIGINT,
  float4: { kind: "float" },
  float8: { kind: "double" },
  date: { kind: "date" },
  time: { kind: "time", unit: 2 },
  timestamp: { kind: "timestamp", unit: 2 },
  timestamptz: { kind: "timestamp", unit: 2, zone: "UTC" },
  bytea: { kind: "binary" },
  uuid: { kind: "uuid" },
  json: { kind: "json" },
  jsonb: { kind: "json" },
};

export interface PostgresColumn {
  name: string;
  /** The name of its type in `pg_type` or, for an array, of its items' type. */
  base: string;
  isArray: boolean;
  /** As SQL spells it, if it is built in. */
  spelling: string | null;
}

/** The columns of a relation. The server reports a domain as the type that it is made from. */
export async function describeColumns(client: pg.Client, from: string): Promise<PostgresColumn[]> {
  const { fields } = await client.query(`SELECT * FROM ${from} AS input LIMIT 0`);
  const { rows } = await client.query<Omit<PostgresColumn, "name">>(
    `SELECT coalesce(item.typname, own.typname) AS base, item.oid IS NOT NULL AS "isArray",
       CASE WHEN own.typnamespace = 'pg_catalog'::regnamespace AND own.typtype <> 'p'
         THEN format_type(own.oid, given.modifier) END AS spelling
     FROM unnest($1::oid[], $2::int[]) WITH ORDINALITY AS given (type, modifier, position)
     JOIN pg_type own ON own.oid = given.type
     LEFT JOIN pg_type item ON item.typarray = own.oid AND item.typdelim = ','
     ORDER BY position`,
    [fields.map((field) => field.dataTypeID), fields.map((field) => field.dataTypeModifier)],
  );
  return fields.map(({ name }, k) => ({ name, ...rows[k] }));
}

/** The tables that this transaction has named, also by way of views. It holds a lock on each. */
export async function tablesInUse(client: pg.Client): Promise<string[]> {
  const { rows } = await client.query<{ identity: string }>(
    `SELECT ${TABLE_IDENTITY} AS identity FROM pg_class WHERE oid IN (SELECT relation FROM pg_locks WHERE pid = pg_backend_pid())`,
  );
  return rows.map(({ identity }) => identity);
}

/** Selects the columns c0, c1 and so on as one JSON array of texts. */
export function wholeRowSql(columns: readonly PostgresColumn[]): string {
  const cells = columns.map(({ base, isArray }, k) => {
    if (isArray || !base.startsWith("timestamp")) return `c${k}::text`;
    if (base === "timestamp") return `to_json(c${k}) #>> '{}'`;
    return `regexp_replace(to_json(c${k} AT TIME ZONE 'UTC') #>> '{}', '(T[0-9:.]+)', E'\\\\1Z')`;
  });
  return `to_json(ARRAY[${cells.join(", ")}])::text`;
}

/** The items of an array of one dimension, from its literal. */
function itemsOf(literal: string, base: string): (string | null)[] {
  return Array.from(literal.slice(1, -1).matchAll(/"((?:[^"\\]|\\.)*)"|[^,]+/gs), ([bare, quoted]) => {
    if (bare.startsWith('"')) return quoted.replace(/\\(.)/gs, "$1");
    return bare === "NULL" ? null : base === "bool" ? String(bare === "t") : bare;
  });
}

function numericType(spelling: string | null, guess: TypeGuess): CellType {
  const seen = guess.type(true);
  const [precision, scale] = (/\((\d+),(\d+)\)/.exec(spelling ?? "") ?? []).slice(1).map(Number);
  const isDeclared = precision <= DECIMAL_DIGITS && scale <= precision;
  return isDeclared && ["decimal", "empty"].includes(seen.kind) ? { kind: "decimal", precision, scale } : seen;
}

/** The rows that a check's query left in `spool`. Only the values tell a numeric's digits, or an array's dimensions. */
export async function postgresRows(
  described: PostgresColumn[],
  spool: RowSpool,
  signal: AbortSignal,
): Promise<RowTable[]> {
  const isList = described.map(({ isArray }) => isArray);
  const guesses = described.map(() => new TypeGuess());
  if (described.some(({ base, isArray }) => isArray || base === "numeric"))
    for await (const rows of spool.batches()) {
      signal.throwIfAborted();
      for (const row of rows)
        described.forEach(({ base, isArray }, k) => {
          const text = row[k];
          if (typeof text !== "string") return;
          if (isArray && /^(\{\{|\[)/.test(text)) isList[k] = false;
          if (base === "numeric")
            for (const item of isArray ? itemsOf(text, base) : [text]) if (item) guesses[k].add(item);
        });
    }
  const columns = described.map(({ name, base, isArray, spelling }, k): RowColumn => {
    const item = base === "numeric" ? numericType(spelling, guesses[k]) : (SIMPLE[base] ?? TEXT);
    return {
      name,
      type: isList[k] ? { kind: "list", item } : isArray ? TEXT : item,
      postgresType: spelling ?? undefined,
    };
  });
  async function* batches(): AsyncGenerator<Cell[][]> {
    for await (const rows of spool.batches())
      yield rows.map((row) =>
        row.map((cell, k) => (isList[k] && typeof cell === "string" ? itemsOf(cell, described[k].base) : cell)),
      );
  }
  return [{ columns, batches }];
}
