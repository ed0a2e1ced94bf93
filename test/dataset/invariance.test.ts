import { tableFromJSON, tableToIPC } from "apache-arrow";
import { createRequire } from "node:module";
import { from } from "rxjs";
import { describe, expect, test } from "vitest";
import { check, type CheckInput, type CheckOptions } from "../../pipelines/index.js";
import { scratch } from "../connectors/helpers.js";
import { expectClose, expectSameRecords, random } from "../support/index.js";
import { csv, unnumbered, visits } from "./rows.js";

const { ParquetReader, ParquetSchema, ParquetWriter } = createRequire(import.meta.url)("parquetjs-lite");
const { path, write, parquet } = scratch();

function split<T>(items: T[], size: () => number) {
  const parts: T[][] = [];
  for (let at = 0; at < items.length;) parts.push(items.slice(at, (at += size())));
  return parts;
}

async function cursorOf(rows: object[], name: string) {
  const [text, number] = [{ type: "UTF8" }, { type: "DOUBLE" }];
  const schema = new ParquetSchema({ g: text, arm: text, x: number, t: number, y: number });
  const writer = await ParquetWriter.openFile(schema, path(name));
  for (const row of rows) await writer.appendRow(row);
  await writer.close();
  return ParquetReader.openFile(path(name));
}

test.each<CheckOptions>([
  { formula: "y ~ x * arm", cluster: "g" },
  { formula: "y ~ x + arm + (t | g)" },
  { formula: "y ~ x + (1 | arm/g)", unit: "g" },
  { formula: "y ~ x + t", cluster: "g", correlation: "ar1", time: "t" },
])("any order, split and kind of input gives the same records for $formula", async (model) => {
  const seed = model.formula.length;
  const { shuffled, integer } = random(seed);
  const rows = visits(60);
  const options = { ...model, all: true };
  const expected = unnumbered((await check(rows, options)).records);
  const parts = (most: number) => split(shuffled(rows), () => integer(1, most));
  const reader = await cursorOf(shuffled(rows), `${seed}.parquet`);
  const inputs: CheckInput[] = [
    shuffled(rows),
    from(parts(20)),
    tableFromJSON(shuffled(rows)),
    parts(40).flatMap((part) => tableFromJSON(part).batches),
    from(parts(40).map((part, i) => (i % 2 ? part : tableFromJSON(part)))),
    reader.getCursor(),
    parts(150).map((part, i) => write(`${seed}-${i}.csv`, csv(part))),
    parts(150).map((part, i) => write(`${seed}-${i}.arrow`, tableToIPC(tableFromJSON(part)))),
    await Promise.all(
      parts(250).map((part, i) => parquet(`${seed}-${i}.parquet`, `FROM '${write(`${seed}-${i}.in.csv`, csv(part))}'`)),
    ),
  ];
  for (const [i, input] of inputs.entries())
    expectSameRecords(
      unnumbered((await check(input, { ...options, memory: i % 2 ? 0 : "1MB" })).records),
      expected,
      1e-7,
    );
  await reader.close();
});

describe.each([
  ["many clusters", (cluster: number) => 1 + (cluster % 239), 2030],
  ["one huge cluster", (cluster: number) => (cluster === 20 ? 230_000 : 30), 300],
])("some 240,000 rows in %s", (name, sizeOf, clusters) => {
  test("give the same records grouped or scattered, in memory or spilled, on any number of threads", async () => {
    const rows = visits(clusters, sizeOf).map((row, i) => ({ ...row, i }));
    const options = { formula: "y ~ x + arm + (t | g)", all: true };
    const expected = await check(rows, { ...options, threads: 1 });
    expect(expected.records.map(({ size }) => size)).toEqual(Array.from({ length: clusters }, (_, c) => sizeOf(c)));
    const text = write(`${name}.csv`, csv(rows));
    const ordered = (order: string) =>
      parquet(`${name} ${order}.parquet`, `FROM '${text}' ORDER BY ${order}`, ", ROW_GROUP_SIZE 30000");
    const [grouped, scattered] = [await ordered("i"), await ordered("hash(i)")];
    // Grouped but for one row, which the last piece holds.
    const late = await ordered("i = 1000, i");
    for (const [input, threads, memory] of [
      [grouped, 2, 0],
      [scattered, 1, "5MB"],
      [scattered, 3, 0],
      [late, 2, "1GB"],
    ] as const) {
      const { records, summary } = await check(input, { ...options, threads, memory });
      expectClose(summary.coefficients, expected.summary.coefficients, 1e-7, 1);
      expectSameRecords(unnumbered(records), unnumbered(expected.records), 1e-6);
    }
  });
});

describe("eight pieces, of which one is fitted first so that a pass is saved,", () => {
  const batches = split(
    visits(8 * 750, () => 6),
    () => 4500,
  );
  const changed = (change) => batches.map((rows, piece) => rows.map((row) => ({ ...row, ...change(row, piece) })));

  test.each([
    ["are alike", "y ~ x + arm + (1 | g)", () => ({})],
    ["have a random slope and a far response", "y ~ x + (t | g)", ({ y, x }) => ({ y: y + 1e7 + 1e4 * x })],
    ["differ in their slope", "y ~ x + (1 | g)", ({ y, x }, piece) => ({ y: y + (piece === 4 ? 300 * x : 0) })],
    ["each have one level of a factor", "y ~ x + arm + (1 | g)", (_, piece) => ({ arm: `a${piece}` })],
    ["have an aliased column", "y ~ x + t + z + (1 | g)", ({ x, t }) => ({ z: x / 3 + t / 7 })],
    ["have nearly dependent columns", "y ~ x + z + (1 | g)", ({ x, t }) => ({ z: x + 1e-4 * t })],
  ])("give the records of one piece when they %s", async (name, formula, change) => {
    const parts = changed(change);
    const files = parts.map((rows, i) => write(`${name} ${i}.arrow`, tableToIPC(tableFromJSON(rows))));
    const options = { formula, rule: "top", top: 20 };
    const [found, expected] = [await check(files, options), await check(parts.flat(), options)];
    for (const field of ["coefficients", "standardErrors", "robustStandardErrors", "aliased", "logLikelihood"])
      expectClose(found.summary[field], expected.summary[field], 1e-7);
    expectSameRecords(unnumbered(found.records), unnumbered(expected.records), 1e-6);
  });
});

test.each<CheckOptions>([
  { formula: "y ~ x + arm + (1 | g)" },
  { formula: "y ~ x + arm + (t | g)", coefficients: ["x"] },
  { formula: "y ~ x + t", cluster: "g", correlation: "exchangeable" },
  { formula: "cbind(y, t) ~ x + arm", cluster: "g" },
  { formula: "y ~ x + arm" },
])("the screens lose no flag and change no total for $formula", async (model) => {
  const { normal } = random(1);
  // Shifts of every size, so that some units lie near each screen and near the cutoff.
  const rows = visits(3000).map((row) => ({ ...row, y: row.y + (row.g.endsWith("77") ? 6 * normal() * row.x : 0) }));
  const [screened, all] = [await check(rows, model), await check(rows, { ...model, all: true })];
  expect(screened.records.length).toBeGreaterThan(5);
  expectSameRecords(
    screened.records,
    all.records.filter(({ flagged }) => flagged),
    1e-9,
  );
  expectClose(screened.summary, all.summary, 1e-9);
});
