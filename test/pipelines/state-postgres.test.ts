import { expect, test } from "vitest";
import { audit, check } from "../../pipelines/index.js";
import { expectSameRecords, scratch } from "../support/index.js";
import { postgres } from "../support/postgres.js";

const { url, sql } = await postgres();

test.each(["id", "day", "moment"])("a table is read past the watermark %s", async (watermark) => {
  const table = `by_${watermark}`;
  const rows = (from, to) => `
    SELECT i::bigint AS id, date '2024-01-01' + i / 20 AS day, timestamptz '2024-01-01 00:00:00.000123+02' + i * interval '7 seconds' AS moment,
      i % 20 AS g, cos(i) AS x, sin(i * i) + sin(i % 20) + (CASE WHEN i % 20 = 3 THEN 9 ELSE 1 END) * cos(i) AS y FROM generate_series(${from}, ${to}) i`;
  const options = { table, formula: "y ~ x + (1 | g)", all: true };
  const stateful = { ...options, watermark, state: scratch() };
  await sql(`CREATE TABLE ${table} AS ${rows(0, 399)}`);
  await check(url, stateful);
  await sql(`INSERT INTO ${table} ${rows(400, 499)}`);
  const { summary, records } = await check(url, stateful);
  expect(summary).toMatchObject({ rows: 500, flagged: 1, state: { mode: "incremental", rowsRead: 100 } });
  expectSameRecords(records, (await check(url, options)).records, 1e-6);
  await sql(`DELETE FROM ${table} WHERE id = 5`);
  expect((await check(url, stateful)).summary).toMatchObject({ rows: 499, state: { mode: "rebuilt" } });
});

test("a nightly audit of a table judges only the rows past the watermark", async () => {
  const days = (from, to, factor) => `
    SELECT date '2024-01-01' + i / 60 AS day, i % 30 AS g, cos(i) AS x,
      (50 + sin(i * i) + sin(i % 30) + cos(i)) * (CASE WHEN i % 30 = 3 THEN ${factor} ELSE 1 END) AS y
    FROM generate_series(${60 * from}, ${60 * to - 1}) i`;
  const options = { table: "nightly", formula: "y ~ x + (1 | g)", time: "day", watermark: "day", state: scratch() };
  await sql(`CREATE TABLE nightly AS ${days(0, 10, 1)}`);
  expect((await audit(url, options)).records).toEqual([]);
  await sql(`INSERT INTO nightly ${days(10, 11, 100)}`);
  const { summary, records } = await audit(url, options);
  expect(summary.state).toEqual({ mode: "incremental", rowsRead: 60 });
  expect(records).toMatchObject([{ id: "3", finding: { rows: 2, since: "2024-01-11" } }]);
});
