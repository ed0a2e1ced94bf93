// Expected values are the records that were written, read back by DuckDB, parquetjs-lite and apache-arrow.
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { DuckDBInstance } from "@duckdb/node-api";
import { tableFromIPC } from "apache-arrow";
import { afterEach, expect, test, vi } from "vitest";
import { openSink } from "../../../connectors/index.js";
import type { InfluenceRecord } from "../../../src/results.js";
import { scratch } from "../helpers.js";
import { context, record, summary } from "./examples.js";

const { path } = scratch();
afterEach(() => vi.unstubAllEnvs());

async function written(name: string, records: InfluenceRecord[]) {
  const writer = await openSink(path(name)).open(context);
  await writer.write(records);
  await writer.commit!(summary());
  return path(name);
}

async function byDuckDB(file: string) {
  const connection = await (await DuckDBInstance.create()).connect();
  return (await connection.runAndReadAll(`FROM '${file}'`)).getRowObjects();
}

async function byParquetJs(file: string) {
  const reader = await createRequire(import.meta.url)("parquetjs-lite").ParquetReader.openFile(file);
  const [cursor, rows] = [reader.getCursor(), [] as any[]];
  for (let row; (row = await cursor.next());) rows.push(row);
  await reader.close();
  return rows;
}

const byArrow = (file: string) => [...tableFromIPC(readFileSync(file))].map((row) => row.toJSON());

const late = { later: { matrix: [[1, 2]], deep: { x: 1e-300 } } };
const records = [
  ...Array.from({ length: 12_000 }, (_, i) => record(`00${i}`, { cook: i % 7 ? i / 3 : null, flagged: i % 3 === 0 })),
  record('9007199254740993,"é"\n', { dfbeta: null, covratio: null, ...late }),
];

test.each([
  ["a.parquet", byDuckDB],
  ["b.parquet", byParquetJs],
  ["a.arrow", byArrow],
  ["a.arrows", byArrow],
  ["a.csv", byDuckDB],
  ["a.tsv", byDuckDB],
])("%s keeps values, nulls and a late field, and may be empty", async (name, read) => {
  vi.stubEnv("TMPDIR", path("temporary/x").slice(0, -2));
  const rows: any[] = await read(await written(name, records));
  expect(
    rows.map((row) => [row.id, row.cook ?? null, row.flagged, Number(row.size), row["dfbeta.Time"] ?? null]),
  ).toEqual(records.map(({ id, cook, flagged, size, dfbeta }) => [id, cook, flagged, size, dfbeta?.Time ?? null]));
  expect(rows.at(-1)).toMatchObject({ reasons: '["unexpected"]', "later.matrix": "[[1,2]]", "later.deep.x": 1e-300 });
  expect(await read(await written(name, []))).toEqual([]);
  expect(readdirSync(path("temporary"))).toEqual([]);
});

test("Parquet takes any coefficient's name", async () => {
  const file = await written("names.parquet", [record("1", { dfbeta: { "pmax(x, 0)": 1, "a\"'": 2, ga: 3, gA: 4 } })]);
  for (const read of [byDuckDB, byParquetJs])
    expect(await read(file)).toMatchObject([
      { "dfbeta.pmax(x; 0)": 1, "dfbeta.a\"'": 2, "dfbeta.ga": 3, "dfbeta.gA_1": 4 },
    ]);
});

test("only the Arrow file format starts with its magic bytes", async () => {
  for (const name of ["m.arrow", "m.feather", "m.arrows"])
    expect(readFileSync(await written(name, [])).toString("latin1", 0, 6) === "ARROW1").toBe(name !== "m.arrows");
});

test("CSV keeps formulas as text and negative numbers as numbers", async () => {
  const ids = ["=1+1", "+x", "-x", "@x", " =x", "'a", "-1+1", "-5"];
  const file = await written(
    "keys.csv",
    ids.map((id) => record(id, { scaledCook: -0.5 })),
  );
  const rows = readFileSync(file, "utf8")
    .trim()
    .split("\n")
    .slice(1)
    .map((line) => line.split(","));
  expect(rows.map((row) => row[0])).toEqual(ids.map((id) => (id === "-5" ? '"-5"' : `"'${id}"`)));
  expect(rows[0][8]).toBe("-0.5");
});
