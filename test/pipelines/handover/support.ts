import { DuckDBInstance } from "@duckdb/node-api";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { lines } from "../../support/index.js";
import { csvOf, shops } from "../../support/shops.js";

export const read = (path: string) => lines(readFileSync(path, "utf8"));

/** Runs SQL in a DuckDB of the test's own. */
export async function duck(path = ":memory:") {
  const instance = await DuckDBInstance.create(path);
  const connection = await instance.connect();
  const close = () => (connection.closeSync(), instance.closeSync());
  if (path === ":memory:") onTestFinished(close);
  return Object.assign(async (sql: string) => (await connection.runAndReadAll(sql)).getRowsJson(), { close });
}

/** Expects two NDJSON files to hold exactly `rows` between them, each in order, with the spoilt ones in quarantine. */
export function expectPartition(places: { quarantine: string; clean: string }, rows: object[], spoilt: number[]) {
  const held = read(places.quarantine);
  const numbers = held.map((row) => row.undue_row);
  expect(numbers).toEqual(expect.arrayContaining(spoilt));
  expect(numbers.length).toBeLessThan(rows.length / 4);
  const added = { undue_id: expect.any(String), undue_pattern: expect.any(String) };
  expect(held).toEqual(
    rows.flatMap((row, i) => (numbers.includes(i + 1) ? { ...row, undue_row: i + 1, ...added } : [])),
  );
  expect(read(places.clean)).toEqual(rows.filter((_, i) => !numbers.includes(i + 1)));
}

export const placesIn = (folder: string, extension = "ndjson") => ({
  quarantine: join(folder, `held.${extension}`),
  clean: join(folder, `clean.${extension}`),
});

/** The shops with a column of every type, as a Parquet file. */
export async function typedParquet(folder: string) {
  const sql = await duck();
  const { rows, spoilt } = shops(1);
  const [csv, path] = [join(folder, "plain.csv"), join(folder, "typed.parquet")];
  writeFileSync(csv, csvOf(rows));
  const values = {
    big: "9007199254740993 + line",
    huge: "18446744073709551615::UBIGINT",
    tiny: "(line % 100)::TINYINT",
    price: "-12345678901234567890.0123::DECIMAL(30,4)",
    share: "0.5::DECIMAL(2,2)",
    ratio: "0.1::FLOAT",
    odd: "['nan', 'inf', '-inf', '1e-300'][line % 4 + 1]::DOUBLE",
    born: "DATE '1969-12-01' + line::INT",
    seen: "TIMESTAMP '1969-12-31 23:59:59.123456'",
    exact: "'2024-02-29 01:02:03.123456789'::TIMESTAMP_NS",
    zoned: "TIMESTAMPTZ '2024-02-29 01:02:03.5+02'",
    clock: "TIME '12:34:56.789'",
    open: "line % 2 = 0",
    bytes: "'\\x00\\xFFa'::BLOB",
    'a ""note""; --': `['', '=1+1', 'null', 'a,"b"' || chr(10) || 'é\\'][line % 4 + 1]`,
    tags: `[['a', NULL, 'q"{,\\'], []][line % 2 + 1]`,
    nested: "{'id': 9007199254740993, 'on': [DATE '2020-01-01', NULL], 'in': [{'p': 1.50}, NULL]}",
    pairs: "MAP {'k': [line], 'none': NULL}",
  };
  const list = Object.entries(values).map(
    ([name, value], k) => `CASE WHEN (line + ${k}) % 7 > 0 THEN ${value} END AS "${name}"`,
  );
  await sql(`COPY (SELECT *, ${list.join(", ")} FROM read_csv('${csv}', types = {shop: 'VARCHAR'})) TO '${path}'`);
  return { sql, path, spoilt };
}
