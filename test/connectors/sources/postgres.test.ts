import { describe, expect, test } from "vitest";
import { openSource } from "../../../connectors/index.js";
import { copyFrames } from "../../../connectors/sources/postgres/copy-frames.js";
import type { LocalPartition } from "../../../src/data/source.js";
import { expectSameRecords, lines, undue } from "../../support/index.js";
import { PASSWORD, postgres } from "../../support/postgres.js";
import { cells, failure, label, read, scratch, value } from "../helpers.js";

const { url, port, sql, droppingAfter } = await postgres();
const files = scratch();
const query = (text: string) => openSource(url, { query: text });
const table = (name: string, at = url) => openSource(at, { table: name });
const ROWS = 400_000;
await sql(`CREATE TABLE big AS SELECT i, 'key ' || i / 10 AS g, sin(i) AS y FROM generate_series(1, ${ROWS}) i`);

async function startReading(name: string, signal = new AbortController().signal) {
  const context = { signal, temporaryFolder: () => files.folder, warn: () => undefined };
  const [partition] = await table(name).plan([value("i"), label("g")], context);
  const frames = (partition as LocalPartition).read()[Symbol.asyncIterator]();
  const first = (await frames.next()).value;
  const count = async (rows = first.rows) => {
    for await (const frame of { [Symbol.asyncIterator]: () => frames }) rows += frame.rows;
    return rows;
  };
  return { frames, count };
}

describe("types", () => {
  const days = (iso: string) => Date.parse(iso) / 86_400_000;
  test.each([
    ["12.50::numeric", value, 12.5, "number"],
    ["12.50::money", value, 12.5, "number"],
    ["'NaN'::numeric", value, null, "number"],
    ["0.1::float8", value, 0.1, "number"],
    ["0.1::float4", value, Math.fround(0.1), "number"],
    ["-7::int2", value, -7, "number"],
    ["9007199254740993", label, "9007199254740993", "text"],
    ["123456789012345678901234567890.100", label, "123456789012345678901234567890.1", "text"],
    ["100.00", label, "100", "text"],
    ["100::numeric", label, "100", "text"],
    ["true", value, 1, "boolean"],
    ["false", value, 0, "boolean"],
    ["date '2024-02-29'", value, days("2024-02-29"), "time"],
    ["date '-infinity'", value, -Infinity, "time"],
    ["timestamp 'infinity'", value, Infinity, "time"],
    ["timestamp '1969-12-31 18:00'", value, -0.25, "time"],
    ["timestamptz '2024-03-10 02:30:00.5-05'", value, days("2024-03-10T07:30:00.5Z"), "time"],
    ["'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::uuid", label, "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", "text"],
    ["E'007\\té\\n'", label, "007\té\n", "text"],
    ["'ab'::char(5)", label, "ab", "text"],
  ])("%s", async (literal, as, expected, type) => {
    const { columns, types } = await read(query(`VALUES (${literal}), (NULL); -- done`), [as("column1")]);
    expect([columns[0], types]).toEqual([[expected, null], [type]]);
  });

  test("enums and domains work; other types matter only if used, as do columns that may not be read", async () => {
    await sql(`CREATE TYPE mood AS ENUM ('low', 'high'); CREATE DOMAIN dose AS int; CREATE DOMAIN safe AS dose;
      CREATE TABLE odd (gone int, m mood, d safe, p point); ALTER TABLE odd DROP gone;
      INSERT INTO odd VALUES ('high', 3, '(1,2)');
      CREATE ROLE reader LOGIN PASSWORD '${PASSWORD}'; GRANT SELECT (m, d) ON odd TO reader`);
    const { columns } = await read(table("odd", url.replace("tester", "reader")), [value("D"), value("m")]);
    expect(columns).toEqual([[3], ["high"]]);
    await expect(read(table("odd"), [value("p")])).rejects.toMatchObject(failure("UNSUPPORTED_TYPE", "point"));
  });
});

test("the binary format decodes wherever it is cut, and not without its trailer", async () => {
  // The layout is that of PostgreSQL's manual for COPY: one row of 1.5 and "hi", and one of nulls.
  const hex = "5047434f50590aff0d0a00 00000000 00000000 0002 00000008 3ff8000000000000 00000002 6869";
  const bytes = Buffer.from(`${hex} 0002 ffffffff ffffffff ffff`.replaceAll(" ", ""), "hex");
  async function decode(...chunks: Buffer[]) {
    const frames = [];
    const source = (async function* () {
      yield* chunks;
    })();
    for await (const frame of copyFrames(source, ["double", "text"])) frames.push(frame);
    return cells(frames, [value("a"), label("b")]).flat();
  }
  for (let at = 0; at < bytes.length; at++) {
    expect(await decode(bytes.subarray(0, at), bytes.subarray(at))).toEqual([1.5, null, "hi", null]);
    await expect(decode(bytes.subarray(0, at))).rejects.toThrow("before their end");
  }
});

test("a table is found in any spelling", async () => {
  await sql(`CREATE SCHEMA "Sales"; CREATE VIEW "Sales"."Order Lines" AS SELECT 1 x; CREATE VIEW twin AS SELECT 2 x;
    CREATE VIEW "Twin" AS SELECT 3 x; CREATE VIEW "a.b" AS SELECT 4 x; CREATE VIEW "x""; DROP TABLE big; --" AS SELECT 5 x`);
  const spellings = {
    "Sales.Order Lines": 1,
    '"Sales"."Order Lines"': 1,
    "sales.order lines": 1,
    "public.twin": 2,
    TWIN: 2,
    Twin: 3,
    "a.b": 4,
    'x"; DROP TABLE big; --': 5,
  };
  for (const [name, x] of Object.entries(spellings))
    expect((await read(table(name), [value("x")])).columns, name).toEqual([[x]]);
  await expect(read(table("bigg"), [value("x")])).rejects.toMatchObject(failure("INPUT_NOT_FOUND", 'mean "big"'));
});

test("a query cannot write", async () => {
  await sql("CREATE SEQUENCE counter");
  for (const text of [
    "SELECT nextval('counter') x",
    "SELECT 1 x) a; COMMIT; SELECT * FROM (SELECT nextval('counter') x",
  ])
    await expect(read(query(text), [value("x")])).rejects.toMatchObject({ exitCode: 2 });
  expect(await sql("SELECT is_called FROM counter")).toEqual([{ is_called: false }]);
});

test("every row arrives in order, from one snapshot", async () => {
  const { columns } = await read(table("big"), [value("i"), label("g")]);
  expect(columns[0]).toHaveLength(ROWS);
  expect(columns[0].every((i, row) => i === row + 1 && columns[1][row] === `key ${Math.floor(i / 10)}`)).toBe(true);
  await sql("CREATE TABLE moving AS TABLE big");
  const { count } = await startReading("moving");
  await sql(`DELETE FROM moving WHERE i > ${ROWS - 1000}`);
  expect(await count()).toBe(ROWS);
});

describe("a reading that stops midway", () => {
  test.each(["end", "reset"] as const)("is exit code 3 when the connection has an %s", async (how) => {
    const run = await undue(["check", await droppingAfter(3e6, how), "--table", "big", "--formula", "y ~ i"]);
    expect(run).toMatchObject({ code: 3, stdout: "", stderr: expect.stringMatching(/broke off.*RUN_FAILED/) });
    expect(run.stderr).not.toContain(PASSWORD);
  });

  test("fails when the server ends the session, or meets an error", async () => {
    const stopped = "SELECT i, CASE WHEN i = 200000 THEN pg_terminate_backend(pg_backend_pid()) END AS t FROM big";
    await expect(read(query(stopped), [value("t")])).rejects.toMatchObject({ code: "RUN_FAILED" });
    const bad = read(query("SELECT 1 / (i - 200000) AS x FROM big"), [value("x")]);
    await expect(bad).rejects.toMatchObject(failure("UNREADABLE_INPUT", "division by zero"));
  });

  test("leaves no session when cancelled or abandoned", async () => {
    const controller = new AbortController();
    const { count } = await startReading("big", controller.signal);
    controller.abort();
    await expect(count()).rejects.toMatchObject({ code: "CANCELLED" });
    await (
      await startReading("big")
    ).frames.return!();
    const sessions = () => sql("SELECT 1 FROM pg_stat_activity WHERE application_name = 'undue'");
    await expect.poll(sessions, { timeout: 30_000 }).toEqual([]);
  });
});

test("the command takes PG* variables, and agrees with the same rows as CSV", async () => {
  const text = "SELECT g, i, y FROM big WHERE i < 300 ORDER BY i";
  const csv = files.write("rows.csv", `g,i,y\n${(await sql(text)).map((row) => Object.values(row).join()).join("\n")}`);
  const model = ["--formula", "y ~ i + (1 | g)", "--all"];
  const env = { PGHOST: "127.0.0.1", PGPORT: port, PGUSER: "tester", PGPASSWORD: PASSWORD, PGDATABASE: "postgres" };
  const ours = await undue(["check", "postgresql://", "--query", text, ...model], { env });
  expect(lines(ours.stdout), ours.stderr).toHaveLength(30);
  expectSameRecords(lines(ours.stdout), lines((await undue(["check", csv, ...model])).stdout), 1e-9);
});

test.each([
  `tester:hunter2@127.0.0.1:${port}/postgres`,
  `tester@127.0.0.1:${port}/postgres?password=hunter2`,
  `tester:12/hunter2@127.0.0.1:${port}/postgres`,
  `tester:hunter2?a=b@127.0.0.1:${port}/postgres`,
  `tester:hunter2#@127.0.0.1:${port}/postgres`,
])("a wrong or unescaped password is refused and not shown: %s", async (rest) => {
  const error = await (async () => read(table("big", `postgres://${rest}`), [value("i")]))().catch((e) => e);
  expect(error).toMatchObject({ exitCode: 2, message: expect.stringContaining("PGPASSWORD") });
  expect(JSON.stringify([error.message, error.place])).not.toContain("hunter2");
});

test("a demand for TLS is not dropped, and the options must say what to read", async () => {
  await expect(read(table("big", `${url}?sslmode=require`), [value("i")])).rejects.toThrow("SSL");
  expect(() => openSource(url)).toThrow("either --table or --query");
  expect(() => openSource(url, { table: "a", query: "b" })).toThrow("either --table or --query");
  expect(() => openSource([url, "a.csv"], { table: "a" })).toThrow("only input");
});
