import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { openSource } from "../../../connectors/index.js";
import { check } from "../../../pipelines/index.js";
import { failure, read, scratch, value } from "../helpers.js";

const { write, parquet } = scratch();
const file = (cells: string[], name = "a.csv") => write(name, `x,n\n${cells.map((cell) => `"${cell}",1\n`).join("")}`);
const column = (paths: string | string[]) => read(openSource(paths), [value("x")]);

it.each([
  [
    ["$1,425.60", "-$5", "$-6", "($7.50)", "$ (8.00)", "9"],
    [1425.6, -5, -6, -7.5, -8, 9],
  ],
  [
    ["1.425,60\u00a0€", "-6,40 €", "€3"],
    [1425.6, -6.4, 3],
  ],
  [
    ["R$ 1,50", "R$ 2"],
    [1.5, 2],
  ],
  [
    ["CHF 1'200.50", "CHF 3.00"],
    [1200.5, 3],
  ],
  [
    ["10.10%", "-5 %", "0", "NA"],
    [0.101, -0.05, 0, null],
  ],
])("reads %j as %j", async (cells, expected) => {
  expect((await column(file(cells))).columns).toEqual([expected]);
});

it("does not mix units, in a file or across files", async () => {
  for (const cells of [
    ["$1", "€2"],
    ["$1", "A$2"],
    ["5%", "7"],
    ["0.07", "5%"],
  ]) {
    await expect(column(file(cells))).rejects.toMatchObject(failure("AMBIGUOUS_INPUT", "one unit"));
    const files = cells.map((cell, k) => file([cell], `${k}.csv`));
    await expect(column(files)).rejects.toMatchObject(failure("SCHEMA_MISMATCH", "one unit"));
  }
});

it("leaves amounts among words as they are", async () => {
  expect((await column(file(["free", "gift", "$5.50"]))).columns).toEqual([["free", "gift", "$5.50"]]);
});

it.each([
  "2024-01-03 00:00:00 EST",
  "1/3/2024 6:00 AM CET",
  "Wed Jan 03 05:00:00 2024",
  "Tue Jan  2 21:00:00 PST 2024",
  "Wed Jan 03 06:00:00 +0100 2024",
  "Wed, 03 Jan 2024 05:00:00 GMT",
  "Wed Jan 03 2024 06:00:00 GMT+0100 (Central European Standard Time)",
  "2024-01-03 13:00:00 +0800 CST",
  "2024-01-03T06:00+01:00[Europe/Paris]",
  "20240103T050000Z",
  "20240103T103000+0530",
])("reads %s", async (text) => {
  const { columns } = await read(openSource(file([text]), { dateOrder: "mdy" }), [value("x")]);
  expect(columns).toEqual([[Date.parse("2024-01-03T05:00Z") / 86_400e3]]);
});

it.each<[string, (k: number) => string, boolean]>([
  ["money", (k) => `$${k}.10`, true],
  ["weights", (k) => `${k} kg`, true],
  ["times", (k) => `2024-01-0${1 + (k % 3)} 10:00 IST`, true],
  ["a few numbers", (k) => `${k % 3}`, true],
  ["doses", (k) => `${k % 3}0 mg`, false],
  ["names", (k) => `S${k}`, false],
])("says whether text that holds %s becomes a factor", async (_, text, warns) => {
  const rows = Array.from({ length: 60 }, (_, i) => ({ x: text(i % 12), y: Math.sin(i) }));
  const { summary } = await check(rows, { formula: "y ~ x" });
  expect(summary.warnings.some((warning) => warning.includes("taken as a factor"))).toBe(warns);
});

it("reads Windows-1252 with a warning, but no other code page and no mixture", async () => {
  const bytes = (text: string) => write("a.csv", Buffer.from(`x\n${text}\n`, "latin1"));
  const { columns, warnings } = await column(bytes("Besan\xe7on\nc\x9cur \x80\nGr\xf6\xdfe"));
  expect([columns, warnings]).toEqual([[["Besançon", "cœur €", "Größe"]], [expect.stringContaining("--encoding")]]);
  for (const text of ["\xcc\xee\xf1\xea\xe2\xe0", "\xc4\xd0\n\xc5\xae", "caf\xc3\xa9\ncaf\xe9"])
    await expect(column(bytes(text))).rejects.toMatchObject(failure("UNREADABLE_INPUT", "--encoding"));
});

it.each(["DATE", "TIMESTAMP", "TIMESTAMP_NS", "TIMESTAMPTZ"])("refuses an infinite %s with its row", async (type) => {
  const query = `SELECT i AS y, (CASE i WHEN 2 THEN '-infinity' ELSE '2024-01-1' || i END)::${type} AS x FROM range(9) t(i)`;
  await expect(check(await parquet("a.parquet", query), { formula: "y ~ x" })).rejects.toMatchObject({
    code: "BAD_VALUE",
    place: { row: 3 },
  });
});

it("reads LZ4 blocks that carry checksums, and notices a changed byte", async () => {
  // Polars wrote the file, and R's lm gave the coefficients.
  const bytes = readFileSync(new URL("fixtures/polars-lz4.arrow", import.meta.url));
  const { summary } = await check(write("a.arrow", bytes), { formula: "y ~ x" });
  expect(summary.coefficients["(Intercept)"]).toBeCloseTo(1.0027915556, 9);
  expect(summary.coefficients.x).toBeCloseTo(1.9714335458, 9);
  bytes[bytes.length - 2000] ^= 1;
  await expect(check(write("a.arrow", bytes), { formula: "y ~ x" })).rejects.toMatchObject({
    code: "UNREADABLE_INPUT",
  });
});

it.each(["town != 'Besançon'", "town NOT LIKE '%ç%'"])("filters by %s, however the accent is saved", async (where) => {
  for (const [ofData, ofFilter] of [
    ["NFC", "NFD"],
    ["NFD", "NFC"],
  ]) {
    const rows = Array.from({ length: 30 }, (_, x) => ({
      x,
      y: Math.sin(x),
      town: x % 3 ? "Lyon" : "Besançon".normalize(ofData),
    }));
    expect((await check(rows, { formula: "y ~ x", where: where.normalize(ofFilter) })).summary.rows).toBe(20);
  }
});
