import { createHash } from "node:crypto";
import { readFileSync, renameSync, utimesSync } from "node:fs";
import { expect, it } from "vitest";
import { openSource } from "../../../connectors/index.js";
import { FRAME_ROWS } from "../../../src/data/frame.js";
import { failure, label, read, scratch, value } from "../helpers.js";

const { parquet, write, path } = scratch();
const uuid = "123e4567-e89b-12d3-a456-426614174000";

it.each([
  ["true", "boolean", 1, "TRUE"],
  ["(-7)::TINYINT", "number", -7, "-7"],
  ["9007199254740993", "number", 2 ** 53, "9007199254740993"],
  ["(-9223372036854775807 - 1)::BIGINT", "number", -(2 ** 63), "-9223372036854775808"],
  ["18446744073709551615::UBIGINT", "number", 2 ** 64, "18446744073709551615"],
  ["7::FLOAT", "number", 7, "7"],
  ["70::DECIMAL(9,2)", "number", 70, "70"],
  ["0::DECIMAL(9,2)", "number", 0, "0"],
  ["0::DECIMAL(2,2)", "number", 0, "0"],
  ["(-0.5)::DECIMAL(2,2)", "number", -0.5, "-0.5"],
  ["100000000000000000001::DECIMAL(38,0)", "number", 1e20, "100000000000000000001"],
  ["DATE '1969-12-31'", "time", -1, "1969-12-31"],
  ["TIMESTAMP_NS '2024-01-02 12:00:00'", "time", 19724.5, "2024-01-02T12:00:00Z"],
  ["TIMESTAMP_MS '2024-01-02 12:00:00'", "time", 19724.5, "2024-01-02T12:00:00Z"],
  ["TIMESTAMPTZ '2024-01-02 14:00:00+02'", "time", 19724.5, "2024-01-02T12:00:00Z"],
  ["'007'", "text", "007", "007"],
  ["encode('é')", "text", "é", "é"],
  ["'\\xFF'::BLOB", "text", "\\xFF", "\\xFF"],
  [`'${uuid}'::UUID`, "text", uuid, uuid],
])("reads %s as a value and as a key", async (literal, type, asValue, asLabel) => {
  const file = await parquet("types.parquet", `SELECT x, [1] AS unused FROM (VALUES (NULL), (${literal})) t(x)`);
  const { columns, types } = await read(openSource(file), [value("x"), label("x")]);
  expect(types[0]).toBe(type);
  expect(columns).toEqual([
    [null, asValue],
    [null, asLabel],
  ]);
});

it("gives every row once and in order across partitions, with grouped and scattered keys", async () => {
  const file = await parquet(
    "large.parquet",
    `SELECT i AS file_row_number, nullif(i // 10, 3) AS grouped, md5((i // 10)::VARCHAR) AS long,
       CASE WHEN i % 7 > 0 THEN left(md5((i * 31 % 1000)::VARCHAR), i % 33) END AS scattered FROM range(300000) t(i)`,
    ", ROW_GROUP_SIZE 51200",
  );
  const requests = [value("file_row_number"), label("grouped"), label("long"), label("scattered")];
  const { partitions, frames, columns } = await read(openSource(file), requests);
  expect(partitions.map((each) => [each.rowsBefore, each.expectedRows])).toEqual([
    [0, 153600],
    [153600, 146400],
  ]);
  expect(Math.max(...frames.map(({ rows }) => rows))).toBe(FRAME_ROWS);
  const md5 = Array.from({ length: 30000 }, (_, i) => createHash("md5").update(String(i)).digest("hex"));
  const expected = (i: number) => {
    const group = Math.floor(i / 10);
    return [i, group === 3 ? null : String(group), md5[group], i % 7 ? md5[(i * 31) % 1000].slice(0, i % 33) : null];
  };
  expect(columns[0]).toHaveLength(300000);
  expect(columns[0].findIndex((_, i) => expected(i).some((cell, k) => cell !== columns[k][i]))).toBe(-1);
});

it.each(["a[1]*?.parquet", "it's.parquet", "a\\b[1].parquet", "x=9/a.parquet"])(
  "takes the path %s literally",
  async (name) => {
    await parquet("a1zz.parquet", "SELECT 2 AS x");
    await parquet("a_b[1].parquet", "SELECT 3 AS x");
    renameSync(await parquet("plain.parquet", `SELECT {'a': 1, 'b': [2]} AS s, 1 AS x, 5 AS "a""b'; --"`), path(name));
    expect((await read(openSource(path(name)), [value("x"), value(`a"b'; --`)])).columns).toEqual([[1], [5]]);
  },
);

it("sees a large file that was replaced under the same name and date", async () => {
  for (const [rows, step] of [
    [1_200_000, 1],
    [1_300_000, 2],
  ]) {
    const file = await parquet("replaced.parquet", `SELECT i * ${step} AS x FROM range(${rows}) t(i)`);
    utimesSync(file, 1e9, 1e9);
    const [x] = (await read(openSource(file), [value("x")])).columns;
    expect([x.length, x.at(-1)]).toEqual([rows, (rows - 1) * step]);
  }
});

it("reads a file with no rows, and refuses a nested column", async () => {
  const file = await parquet("none.parquet", "SELECT 1 AS x, [1] AS list WHERE false");
  expect((await read(openSource(file), [value("x")])).partitions).toEqual([]);
  await expect(read(openSource(file), [value("list")])).rejects.toMatchObject(failure("UNSUPPORTED_TYPE", "INTEGER[]"));
});

it("names a file that is cut short or damaged in the middle", async () => {
  const query = "SELECT random() AS x FROM range(110000)";
  const bytes = readFileSync(await parquet("whole.parquet", query, ", ROW_GROUP_SIZE 10240"));
  const damaged = Buffer.from(bytes).fill(0xff, (bytes.length * 0.7) | 0, (bytes.length * 0.9) | 0);
  for (const file of [write("cut.parquet", bytes.subarray(0, -9)), write("damaged.parquet", damaged)])
    await expect(read(openSource(file), [value("x")])).rejects.toMatchObject(failure("UNREADABLE_INPUT", file));
});
