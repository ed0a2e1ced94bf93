import { tableFromJSON, tableToIPC } from "apache-arrow";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { from, of } from "rxjs";
import { expect, onTestFinished, test } from "vitest";
import { batchSource, openSource } from "../../../connectors/index.js";
import { audit } from "../../../pipelines/index.js";
import { random, scratch, undue } from "../../support/index.js";
import { csvOf, MODEL, shops } from "../../support/shops.js";
import { duck, expectPartition, placesIn, read } from "./support.js";

const { rows, spoilt } = shops(1);
const ndjsonOf = (some: object[]) => some.map((row) => `${JSON.stringify(row)}\n\n`).join("");

const FORMS: Record<string, (some: object[]) => string | Uint8Array> = {
  "plain.csv": csvOf,
  "titled.csv": (some) => `Sales\n\n${csvOf(some).replaceAll("\n", "\r\n,,,,,\r\n")}Total,,,,,\n`,
  "wide.csv": (some) => Buffer.from(`\ufeff${csvOf(some)}`, "utf16le"),
  "european.csv": (some) => csvOf(some).replaceAll(",", ";").replaceAll(".", ","),
  "packed.csv.gz": (some) => gzipSync(csvOf(some)),
  "lines.ndjson": ndjsonOf,
  "file.arrow": (some) => tableToIPC(tableFromJSON(some as any), "file"),
  "stream.arrows": (some) => tableToIPC(tableFromJSON(some as any), "stream"),
};

test.each(Array.from({ length: 12 }, (_, seed) => seed))(
  "the outputs partition a random mix of files, seed %i",
  async (seed) => {
    const { uniform, integer, shuffled } = random(seed);
    const folder = scratch();
    const panel = shops(seed, 80);
    // The model leaves out a row with no x, and the filter another.
    const all = panel.rows.map((row) => {
      const isSpared = panel.spoilt.includes(row.line);
      const half = Number(row.shop) % 2;
      return { ...row, x: !isSpared && uniform() < 0.01 ? null : row.x, half: isSpared || uniform() < 0.97 ? half : 2 };
    });
    const cuts = [0, integer(50, 300), integer(350, 600), integer(650, 900), all.length];
    const files = shuffled(Object.keys(FORMS))
      .slice(0, 4)
      .map((name, k) => {
        writeFileSync(join(folder, name), FORMS[name](all.slice(cuts[k], cuts[k + 1])));
        return join(folder, name);
      });
    const places = placesIn(folder);
    await audit(files, { ...MODEL, ...places, where: "half < 2", by: seed % 2 ? "half" : undefined });
    expectPartition(places, all, panel.spoilt);
  },
);

test.each([
  ["an array", () => rows],
  ["an Observable", () => from(rows)],
  ["an iterator", () => rows.values()],
  ["an Arrow table", () => tableFromJSON(rows)],
  ["a batch source", () => batchSource("pages", () => [rows.slice(0, 99), tableFromJSON(rows.slice(99))])],
  [
    "rows around a source",
    () =>
      of(
        rows.slice(0, 9),
        batchSource("page", () => [rows.slice(9, 99)]),
        rows.slice(99),
      ),
  ],
])("keeps the rows of %s", async (_, input) => {
  const places = placesIn(scratch());
  await audit(input() as any, { ...MODEL, ...places });
  expectPartition(places, rows, spoilt);
});

test.each(["plain.csv", "stream.arrows"])("keeps standard input like %s", async (form) => {
  const places = placesIn(scratch());
  const args = ["audit", "-", "--formula", MODEL.formula, "--quarantine", places.quarantine, "--clean", places.clean];
  expect(await undue(args, { input: FORMS[form](rows) })).toMatchObject({ code: 0 });
  expectPartition(places, rows, spoilt);
});

test("downloads a remote file once", async () => {
  let downloads = 0;
  const server = createServer((_, response) => (downloads++, response.end(csvOf(rows)))).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const places = placesIn(scratch());
  await audit(openSource(`http://127.0.0.1:${(server.address() as AddressInfo).port}/a.csv`), { ...MODEL, ...places });
  expectPartition(places, rows, spoilt);
  expect(downloads).toBe(1);
});

test("runs a DuckDB query once, so its order may be random", async () => {
  const folder = scratch();
  writeFileSync(join(folder, "a.csv"), csvOf(rows));
  const sql = await duck(join(folder, "a.duckdb"));
  await sql(`CREATE TABLE sales AS FROM '${join(folder, "a.csv")}'`);
  sql.close();
  const places = placesIn(folder);
  await audit(join(folder, "a.duckdb"), { ...MODEL, ...places, query: "FROM sales ORDER BY random()" });
  const [held, clean] = [read(places.quarantine), read(places.clean)];
  expect(held.map(({ line }) => line)).toEqual(expect.arrayContaining(spoilt));
  expect([...held, ...clean].sort((a, b) => a.line - b.line)).toMatchObject(rows);
});

test("adds the columns of folders, and nulls for a column that a file lacks", async () => {
  const folder = scratch();
  const parts = {
    "year=2023/month=01": rows.slice(0, 200),
    "year=2024/month=02": rows.slice(200).map((row) => ({ ...row, new: true })),
  };
  for (const [name, some] of Object.entries(parts)) {
    mkdirSync(join(folder, "in", name), { recursive: true });
    writeFileSync(join(folder, "in", name, "part.csv"), csvOf(some));
  }
  const places = placesIn(folder);
  await audit(join(folder, "in"), { ...MODEL, ...places });
  const extra = (i: number) =>
    i < 200 ? { year: 2023, month: "01", new: null } : { year: 2024, month: "02", new: true };
  expectPartition(
    places,
    rows.map((row, i) => ({ ...row, ...extra(i) })),
    spoilt,
  );
});

test("CSV to CSV keeps the text of every cell", async () => {
  const folder = scratch();
  const cells = ["1.50", "NA", "", '" padded "', "=1+1", "+44 20", '"a,""b"""', "1e3", "é"];
  const text = csvOf(rows.map((row, i) => ({ ...row, x: row.x.toFixed(5), note: cells[i % cells.length] })));
  writeFileSync(join(folder, "a.csv"), text.replaceAll('" padded "', " padded "));
  const places = placesIn(folder, "csv");
  await audit(join(folder, "a.csv"), { ...MODEL, ...places });
  const input = text.split("\n");
  const held = readFileSync(places.quarantine, "utf8").split("\n").slice(1, -1);
  const numbers = held.map((line) => parseInt(line));
  expect(numbers).toEqual(expect.arrayContaining(spoilt));
  expect(held).toEqual(numbers.map((n) => `${input[n]},${n},"${rows[n - 1].shop}","spike"`));
  expect(readFileSync(places.clean, "utf8")).toBe(input.filter((_, n) => !numbers.includes(n)).join("\n"));
});

test("NDJSON keeps long numbers and nested values", async () => {
  const folder = scratch();
  const extra = '"id":12345678901234567890,"deep":{"a":[1.10,9007199254740993,null,"n1"]},"__proto__":"x"';
  const input = rows.map((row) => `${JSON.stringify(row).slice(0, -1)},${extra},"mixed":${row.line % 2 ? 1 : '"1"'}}`);
  writeFileSync(join(folder, "a.ndjson"), input.join("\n"));
  const places = placesIn(folder);
  await audit(join(folder, "a.ndjson"), { ...MODEL, ...places });
  const numbers = read(places.quarantine).map((row) => row.undue_row);
  expect(readFileSync(places.clean, "utf8").trimEnd().split("\n")).toEqual(
    input.filter((_, i) => !numbers.includes(i + 1)),
  );
});
