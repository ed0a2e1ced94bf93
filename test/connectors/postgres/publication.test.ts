import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openSink } from "../../../connectors/index.js";
import { TEXT, type RowTable } from "../../../connectors/rows/table.js";
import { rowPlace, type TablePlace } from "../../../connectors/sinks/rows/place.js";
import { RowDatabase } from "../../../connectors/sinks/rows/postgres.js";
import { ROOT } from "../../support/index.js";
import { PASSWORD, postgres } from "../../support/postgres.js";
import { failure } from "../helpers.js";
import { record, summary } from "../sinks/examples.js";

const { url, sql } = await postgres({ settings: { wal_level: "logical" } });
await sql(`CREATE PUBLICATION everything FOR ALL TABLES; CREATE ROLE guest LOGIN PASSWORD '${PASSWORD}'`);
const { signal } = new AbortController();
const ids = async (table: string) => (await sql(`SELECT id FROM ${table} ORDER BY id`)).map(({ id }) => id);

async function deliver(table: string, id: string, user = "tester") {
  const writer = await openSink(`${url}?table=${table}&user=${user}`).open({ check: "weights", signal });
  await writer.write([record(id)]);
  await writer.commit!(summary());
}

async function quarantine(table: string, id: string, user = "tester") {
  const place = rowPlace("quarantine", `${url}?table=${table}&user=${user}`) as TablePlace;
  const database = new RowDatabase([place], signal);
  const rows: RowTable = {
    columns: [{ name: "id", type: TEXT }],
    async *batches() {
      yield [[id]];
    },
  };
  await database.probe();
  await database.write(place, rows);
  await database.commit();
}

test.each([
  ["records", deliver],
  ["held", quarantine],
])("the published table %s has its rows replaced, also if it was made without an identity", async (table, write) => {
  await write(table, "first");
  await sql(`GRANT ALL ON ${table} TO guest`);
  await write(table, "second", "guest");
  expect(await ids(table)).toEqual(["second"]);
  await sql(`ALTER TABLE ${table} REPLICA IDENTITY DEFAULT`);
  await expect(write(table, "third", "guest")).rejects.toMatchObject(failure("BAD_OPTION", "REPLICA IDENTITY FULL"));
  await write(table, "fourth");
  expect(await ids(table)).toEqual(["fourth"]);
});

test("a published table of version 1 opens", async () => {
  await sql(readFileSync(join(ROOT, "test/fixtures/formats-1/sink.sql"), "utf8"));
  for (const id of ["first", "new"]) await deliver("version_1", id);
  expect(await ids("version_1")).toEqual(["new", "old"]);
});

test("a table with a key of its own, or of another shape, is not altered", async () => {
  await deliver("keyed", "first");
  await sql("ALTER TABLE keyed REPLICA IDENTITY DEFAULT, ADD PRIMARY KEY (run_id, id); CREATE TABLE other (id text)");
  await deliver("keyed", "second");
  await expect(deliver("other", "first")).rejects.toThrow("check_name");
  expect(await sql("SELECT DISTINCT relreplident FROM pg_class WHERE relname IN ('keyed', 'other')")).toEqual([
    { relreplident: "d" },
  ]);
});
