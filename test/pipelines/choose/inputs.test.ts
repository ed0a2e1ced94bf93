import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { tableFromJSON, tableToIPC } from "apache-arrow";
import { from, NEVER } from "rxjs";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { batchSource, openSource } from "../../../connectors/index.js";
import { audit } from "../../../pipelines/index.js";
import { lines, scratch, undue } from "../../support/index.js";
import { PASSWORD, postgres } from "../../support/postgres.js";
import { csvOf, shops, SHOPS_MODEL } from "./shops.js";

const { url, sql } = await postgres();
const rows = shops().map((row) => (row.shop === 107 ? { ...row, sales: 100 * row.sales } : row));

function file(name = "shops.csv", content: string | Uint8Array = csvOf(rows)) {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

test.each<[string, () => any]>([
  ["a file", () => file("shops.csv.gz", gzipSync(csvOf(rows)))],
  ["a source", () => openSource(file())],
  ["a source of batches", () => batchSource("shops", () => [rows])],
  ["an array of rows", () => rows],
  ["an Arrow table", () => tableFromJSON(rows)],
  ["a stream of rows", () => Readable.from(rows)],
  ["a stream of Arrow batches", () => tableFromJSON(rows).batches.values()],
  ["an observable", () => from(rows)],
])("a model is chosen for %s, and all its rows are audited", async (_, input) => {
  const { choice, records, summary } = await audit(input(), { response: "sales" });
  expect([choice, records, summary.rows]).toMatchObject([SHOPS_MODEL, [{ id: "107" }], rows.length]);
});

test.each([
  ["CSV", csvOf(rows)],
  ["Arrow", tableToIPC(tableFromJSON(rows))],
])("%s on standard input gives clean records, says the model, and leaves no file", async (_, input) => {
  const TMPDIR = scratch();
  const { code, stdout, stderr } = await undue(["audit", "-", "--response", "sales"], { input, env: { TMPDIR } });
  expect([code, lines(stdout), readdirSync(TMPDIR)]).toMatchObject([0, [{ id: "107" }], []]);
  expect(stderr).toContain("Auditing sales on a log scale, comparing each shop");
  expect(stderr).toContain(`--formula '${SHOPS_MODEL.formula}' --cluster shop --time month`);
});

test("a stream that never ends can be cancelled", async () => {
  await expect(audit(NEVER, { response: "sales", signal: AbortSignal.timeout(200) })).rejects.toMatchObject({
    code: "CANCELLED",
  });
});

test.each([
  [["--response", "sales", "--formula", "sales ~ 1"], /both given/],
  [["--response", "sale"], /Did you mean "sales"/],
])("audit %j is refused with advice", async (args, message) => {
  expect(await undue(["audit", file(), ...args])).toMatchObject({
    code: 2,
    stdout: "",
    stderr: expect.stringMatching(message),
  });
});

async function initiated(args: string[], env = {}) {
  const cwd = scratch();
  const said = await undue(["init", ...args], { cwd });
  expect(said.code, said.stderr).toBe(0);
  expect((await undue(["run"], { cwd, env })).code).toBe(0);
  const text = readFileSync(join(cwd, "checks.yaml"), "utf8");
  return { ...said, text, entry: parse(text).checks[0] };
}

test("init guesses the response, says so, and writes an audit", async () => {
  const { stdout, entry } = await initiated([file("shops.csv", csvOf(rows.map((row, n) => ({ ...row, n }))))]);
  expect(stdout).toContain("The response, sales, is a guess");
  expect(entry).toMatchObject({ rule: "audit", formula: SHOPS_MODEL.formula, time: "month" });
});

test.each(["sales ~ price + (1 | shop)", "cbind(sales, price) ~ month"])(
  "init keeps the formula %s",
  async (formula) => {
    expect((await initiated([file(), "--formula", formula])).entry.formula).toBe(formula);
  },
);

test("PostgreSQL: a table, a query, a role that may read only some columns, and init", async () => {
  await sql(
    "CREATE TABLE shops AS SELECT *, '{}'::jsonb AS extra FROM json_to_recordset($1) AS r(shop int, month int, price float8, sales numeric)",
    [JSON.stringify(rows)],
  );
  await sql(`CREATE ROLE clerk LOGIN PASSWORD 'clerk'; GRANT SELECT (shop, month, price, sales) ON shops TO clerk`);
  const clerk = url.replace(/\/\/.*@/, "//clerk:clerk@");
  for (const [place, subject] of [
    [url, { table: "shops" }],
    [url, { query: "SELECT * FROM shops" }],
    [clerk, { table: "shops" }],
  ] as const)
    expect(await audit(place, { ...subject, response: "sales" })).toMatchObject({
      choice: SHOPS_MODEL,
      records: [{ id: "107" }],
    });
  const { entry, text, stdout, stderr } = await initiated([url, "--table", "shops", "--response", "sales"], {
    UNDUE_SOURCE: url,
  });
  expect(entry).toMatchObject({ rule: "audit", table: "shops", formula: SHOPS_MODEL.formula });
  expect(text + stdout + stderr).not.toContain(PASSWORD);
});
