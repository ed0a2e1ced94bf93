import { expect, it } from "vitest";
import { openSource } from "../../../connectors/index.js";
import { label, read, scratch, value } from "../helpers.js";

const { path, parquet, write } = scratch();

it("reads the folders that DuckDB writes as columns", async () => {
  const rows = "(1, '007', DATE '2024-01-31', 'a/b é'), (2, '7', NULL, '50%')";
  const folder = await parquet("lake", `FROM (VALUES ${rows}) t(x, key, day, site)`, ", PARTITION_BY (key, day, site)");
  const { columns, types } = await read(openSource(folder), [label("key"), value("x"), value("day"), value("site")]);
  expect(types).toEqual(["text", "number", "time", "text"]);
  expect(columns).toEqual([
    ["007", "7"],
    [1, 2],
    [19753, null],
    ["a/b é", "50%"],
  ]);
  expect((await read(openSource(`${folder}/**/*.parquet`), [label("key")])).columns).toEqual([["007", "7"]]);
});

it("types a column from all the folders, in any format, with widened columns", async () => {
  await parquet("t/n=1/code=1/a.parquet", "SELECT 1::TINYINT AS x");
  await parquet("t/n=2.5/code=2/a.parquet", "SELECT 2.5::DECIMAL(20, 1) AS x");
  write("t/n=3/code=10%/a.ndjson", '{"x":3}');
  write("t/n=__HIVE_DEFAULT_PARTITION__/code=4/a.csv", "x\n4.5\n");
  expect((await read(openSource(path("t")), ["n", "code", "x"].map(value))).columns).toEqual([
    [1, 2.5, 3, null],
    ["1", "2", "10%", "4"],
    [1, 2.5, 3, 4.5],
  ]);
});

it("prefers a file's own column, and names a file that has neither", async () => {
  const own = await parquet("u/x=1/a.parquet", "SELECT 5 AS x");
  expect((await read(openSource(own), [value("x")])).columns).toEqual([[5]]);
  const bare = await parquet("u/b.parquet", "SELECT 5 AS y");
  await expect(read(openSource(path("u")), [value("x")])).rejects.toMatchObject({
    code: "SCHEMA_MISMATCH",
    place: { file: bare },
  });
});
