import { DuckDBInstance } from "@duckdb/node-api";
import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { openSource } from "../../../connectors/index.js";
import type { SourceOptions } from "../../../connectors/sources/options.js";
import { failure, label, read, scratch, value } from "../helpers.js";

const { path, write } = scratch();

async function database(name: string, sql: string) {
  const instance = await DuckDBInstance.create(path(name));
  const connection = await instance.connect();
  await connection.run(sql);
  connection.closeSync();
  instance.closeSync();
  return path(name);
}

const several = await database(
  "several.duckdb",
  `CREATE SCHEMA s; CREATE TABLE s.t AS SELECT 1 AS x; CREATE VIEW "a""; b" AS SELECT 2 AS x`,
);
const x = async (options: SourceOptions, file = several) =>
  (await read(openSource(file, options), [value("x")])).columns[0];

it("reads the only table by default, whatever the file's name", async () => {
  const file = await database(
    "one.db",
    "CREATE TABLE t AS SELECT 9007199254740993 AS key, 'b'::ENUM('a', 'b') AS e, TIMESTAMPTZ '2024-01-31 21:00:00+09' AS t",
  );
  expect((await read(openSource(file), [label("key"), value("e"), value("t")])).columns).toEqual([
    ["9007199254740993"],
    ["b"],
    [19753.5],
  ]);
});

it("reads a table, a view or a query, and never writes", async () => {
  const before = readFileSync(several);
  expect([await x({ table: "S.t" }), await x({ table: 'a"; b' })]).toEqual([[1], [2]]);
  expect(await x({ query: "SELECT x + 2 AS x FROM s.t;" })).toEqual([3]);
  expect(await x({ query: "FROM s.t -- all of it" })).toEqual([1]);
  await expect(x({ query: "DELETE FROM s.t" })).rejects.toMatchObject({ code: "BAD_OPTION" });
  expect(readFileSync(several).equals(before)).toBe(true);
});

it.each<[SourceOptions, string]>([
  [{}, "has 2 tables"],
  [{ table: "s.u" }, 'Did you mean "s.t"?'],
  [{ table: "s.t", query: "FROM s.t" }, "Choose one"],
  [{ query: "SELECT (CASE WHEN i < 390000 THEN '1' ELSE 'late' END)::INT AS x FROM range(400000) t(i)" }, "late"],
])("refuses %j", async (options, message) => {
  await expect(x(options)).rejects.toMatchObject(failure("BAD_OPTION", message));
});

it("refuses a cut database, and a table of a plain file", async () => {
  const cut = write("cut.duckdb", readFileSync(several).subarray(0, 5000));
  await expect(x({}, cut)).rejects.toMatchObject(failure("UNREADABLE_INPUT", cut));
  await expect(x({ table: "t" }, write("a.csv", "x\n1\n"))).rejects.toMatchObject(
    failure("BAD_OPTION", "not a database"),
  );
});
