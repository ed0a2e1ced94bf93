import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openSink } from "../../../connectors/index.js";
import { audit } from "../../../pipelines/audit/index.js";
import type { InfluenceRecord } from "../../../src/results.js";
import { spoiltReadings, tableFile } from "../../pipelines/report/support.js";
import { lines, ROOT, scratch, undue } from "../../support/index.js";
import { PASSWORD, postgres } from "../../support/postgres.js";
import { failure } from "../helpers.js";
import { record, summary } from "./examples.js";

const { url, sql } = await postgres();
const open = async (table: string, check = "weights") =>
  openSink(`${url}?table=${encodeURIComponent(table)}`).open({ check, signal: new AbortController().signal });
const ids = async (table: string) => (await sql(`SELECT id FROM ${table} ORDER BY id`)).map(({ id }) => id);
async function deliver(table: string, records: InfluenceRecord[], check?: string) {
  const writer = await open(table, check);
  if (records.length > 0) await writer.write(records);
  await writer.commit!(summary());
}

test("main fields get typed columns, and the whole record is kept", async () => {
  const whole = { ...record("007", { segment: "north", cook: null, pValue: 1e-300 }), later: { field: 1 } };
  await deliver("typed", [whole]);
  expect(await sql("TABLE typed")).toEqual([
    {
      ...{ check_name: "weights", run_id: expect.any(String), written_at: expect.any(Date), format_version: 1 },
      ...{ segment: "north", id: "007", cluster: "007", size: "12", status: "ok", flagged: true },
      ...{ reasons: ["unexpected"], cook: null, leverage: 0.1, scaled_cook: 6, p_value: 1e-300, q_value: 0.005 },
      record: whole,
    },
  ]);
});

test("a table of version 1 takes new records, and keeps those of other checks", async () => {
  await sql(readFileSync(join(ROOT, "test/fixtures/formats-1/sink.sql"), "utf8"));
  await deliver("version_1", [record("new")]);
  expect(await ids("version_1")).toEqual(["new", "old"]);
});

test("a run replaces the rows of its own check, even with none", async () => {
  await deliver("runs", [record("other")], "another check");
  await deliver("runs", [record("a"), record("b")]);
  await deliver("runs", [record("b"), record("c")]);
  expect(await ids("runs")).toEqual(["b", "c", "other"]);
  await deliver("runs", []);
  expect(await ids("runs")).toEqual(["other"]);
});

test("concurrent runs leave one run's rows, whatever the default isolation", async () => {
  await sql("ALTER ROLE tester SET default_transaction_isolation = 'repeatable read'");
  const records = Array.from({ length: 2500 }, (_, i) => record(String(i)));
  const writers = await Promise.all([1, 2, 3, 4].map(() => open("race")));
  await Promise.all(writers.map((writer) => writer.write(records)));
  await Promise.all(writers.map((writer) => writer.commit!(summary())));
  expect(await sql("SELECT count(*)::int AS rows, count(DISTINCT run_id)::int AS runs FROM race")).toEqual([
    { rows: 2500, runs: 1 },
  ]);
});

test.each(["aborted", "dropped"])("a run that is %s changes nothing", async (table) => {
  await deliver(table, [record("old")]);
  const writer = await open(table);
  await writer.write([record("new")]);
  expect(await ids(table)).toEqual(["old"]);
  if (table === "dropped") {
    await sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'undue'");
    await expect(writer.write([record("newer")])).rejects.toMatchObject({ code: "DELIVERY_FAILED" });
    await expect(writer.commit!(summary())).rejects.toMatchObject({ code: "DELIVERY_FAILED" });
  }
  await writer.abort!();
  expect(await ids(table)).toEqual(["old"]);
});

test("hostile text stays text", async () => {
  const keys = ["'); DROP TABLE runs; --", "\\\0", "a\0b", "back\\u0000", "\ud800", "😀"];
  const records = keys.map((key) => record(key, { dfbeta: { [key]: 1 } }));
  for (let run = 0; run < 2; run++) await deliver('x"; DROP TABLE runs; --', records, "it's\0");
  const stored = ["'); DROP TABLE runs; --", "\\\\u0000", "a\\u0000b", "back\\u0000", "\\ud800", "😀"];
  expect((await ids('"x""; DROP TABLE runs; --"')).sort()).toEqual(stored.sort());
});

test("a table of another shape, or a name that cannot be, is refused at the start", async () => {
  await sql("CREATE TABLE visits AS SELECT 'kept' AS id");
  await expect(open("visits")).rejects.toMatchObject(failure("BAD_OPTION", "check_name"));
  await expect(open("nowhere.flags")).rejects.toMatchObject(failure("BAD_OPTION", "nowhere"));
  await expect(open("n".repeat(64))).rejects.toMatchObject(failure("BAD_OPTION", "63 bytes"));
  expect(await ids("visits")).toEqual(["kept"]);
});

test("the command, run twice, leaves what it prints in the default table", async () => {
  const args = ["check", join(ROOT, "config/examples/chicks.parquet"), "--formula", "weight ~ Time + (1 | Chick)"];
  await undue([...args, "--top", "5", "--out", url]);
  const { code, stdout, stderr } = await undue([...args, "--top", "3", "--out", url, "--out", "-"]);
  expect(code, stderr).toBe(0);
  const rows = await sql("SELECT record FROM undue_records ORDER BY cook");
  expect(rows.map((row) => row.record)).toEqual(lines(stdout).sort((a, b) => a.cook - b.cook));
  expect(stdout + stderr).not.toContain(PASSWORD);
});

test("an audit without a model delivers its findings", async () => {
  const out = `${url}?table=of_series`;
  const { records } = await audit(tableFile(scratch(), spoiltReadings()), { threads: 1, out });
  expect(records).toHaveLength(4);
  expect((await sql("SELECT record FROM of_series")).map(({ record }) => record)).toEqual(records);
});
