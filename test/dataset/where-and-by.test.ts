import { DuckDBInstance } from "@duckdb/node-api";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { expectClose, expectSameRecords, random, scratch } from "../support/index.js";

const { normal, integer, uniform } = random(1);
const rows = Array.from({ length: 600 }, (_, i) => ({
  g: `g${i % 40}`,
  x: integer(0, 8),
  y: normal(),
  region: ["EU", "US", "O'Hara", null][integer(0, 3)],
  "the age": uniform() < 0.1 ? null : integer(10, 80),
  code: ["007", "7", "9007199254740993", "9007199254740992"][i % 4],
  ok: i % 3 === 0,
  day: new Date(Date.UTC(2024, 0, 1 + (i % 90))),
}));

function csv(data) {
  const path = join(scratch(), "data.csv");
  const cell = (value) => (value instanceof Date ? value.toISOString().slice(0, 10) : (value ?? ""));
  writeFileSync(path, [Object.keys(data[0]), ...data.map((row) => Object.values(row).map(cell))].join("\n"));
  return path;
}
const kept = async (input, where) =>
  (await check(input, { formula: "y ~ 1", where, all: true })).records.map(({ id }) => Number(id));

describe("where", () => {
  test.each([
    "region = 'EU' AND \"the age\" > 30",
    "region <> 'EU' or not x >= 2",
    "region IN ('US', 'O''Hara') and x not in (1, 2)",
    'region IS NULL OR "the age" is not null and ok',
    "x + 1 BETWEEN 2 AND 3 * 2 AND ok = false",
    "x not between 2 and 6",
    "g LIKE 'g_1' or region not like '%U%'",
    "day >= DATE '2024-02-29' and day < timestamp '2024-03-15 12:00'",
    "code = '007'",
    "code in (9007199254740993)",
    "not (region = 'EU')",
  ])("%s keeps the rows that DuckDB keeps, under their own numbers", async (where) => {
    const path = csv(rows);
    const connection = await (await DuckDBInstance.create()).connect();
    const sql = `select i from (select *, row_number() over () i from read_csv('${path}', types = {code: 'varchar'})) where ${where.replace("code in", "code::bigint in")} order by i`;
    const expected = (await connection.runAndReadAll(sql)).getRows().map(([i]) => Number(i));
    expect(await kept(rows, where)).toEqual(expected);
    expect(await kept(path, where)).toEqual(expected);
  });

  test("R's spelling means the same", async () => {
    expect(await kept(rows, 'region == "EU" & !is.na(`the age`) && x %in% c(1, 2)')).toEqual(
      await kept(rows, "region = 'EU' and \"the age\" is not null and x in (1, 2)"),
    );
  });

  test("filtered rows are counted, and their bad values do not matter", async () => {
    const path = csv(rows.map((row, i) => (i === 5 ? { ...row, g: "bad", x: "oops", y: "Inf" } : row)));
    const { summary } = await check(path, { formula: "y ~ x", where: "g <> 'bad'" });
    expect(summary.rowsDropped).toEqual({ filtered: 1 });
    expectClose(
      summary.coefficients,
      (await check(rows.toSpliced(5, 1), { formula: "y ~ x" })).summary.coefficients,
      1e-10,
    );
  });

  test.each([
    ["x > ", "BAD_OPTION", /--where: cannot read it at its end/],
    ["x = 1; drop table t", "BAD_OPTION", /--where: cannot read it at character 6/],
    ["day > '03/04/2024'", "BAD_OPTION", /write one as '2024-01-31'/],
    ["regoin = 'EU'", "UNKNOWN_COLUMN", /Did you mean "region"/],
    ["x > 100", "NO_ROWS", /600 do not meet --where/],
  ])("%s is refused", async (where, code, message) => {
    await expect(kept(rows, where)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  });
});

describe("by", () => {
  const options = { formula: "y ~ x + (1 | g)", all: true };

  test("each segment is the check of its own rows", async () => {
    const { summary, records } = await check(rows, { ...options, by: "region", memory: 0 });
    expect(summary.segments.map(({ segment }) => segment)).toEqual(["EU", "O'Hara", "US"]);
    expect(summary.rows + summary.rowsDropped.missingSegment).toBe(600);
    for (const { segment, summary: own } of summary.segments as any[]) {
      const alone = await check(
        rows.filter((row) => row.region === segment),
        options,
      );
      expectClose(own, alone.summary, 1e-8);
      expectSameRecords(
        records.filter((record) => record.segment === segment),
        alone.records,
        1e-8,
      );
    }
  });

  test("bad segments are named, and do not sink or change the rest", async () => {
    const bad = [
      ...rows.slice(0, 50).map((row, i) => ({ ...row, region: "stray", x: i === 3 ? "oops" : i })),
      ...rows.slice(0, 50).map((row, i) => ({ ...row, region: "infinite", y: i === 3 ? "Inf" : row.y })),
      ...rows.slice(0, 50).map((row) => ({ ...row, region: "lonely", g: "one" })),
      { ...rows[0], region: "empty", y: null },
    ];
    const { summary, records } = await check(csv([...rows, ...bad]), { ...options, by: "region" });
    const errors = Object.fromEntries(
      summary.segments.flatMap((outcome) => ("error" in outcome ? [[outcome.segment, outcome.error.code]] : [])),
    );
    expect(errors).toEqual({ stray: "STRAY_TEXT", infinite: "BAD_VALUE", lonely: "ONE_CLUSTER", empty: "NO_ROWS" });
    expect(summary.failedSegments).toBe(4);
    expectClose(records, (await check(rows, { ...options, by: "region" })).records, 1e-8, 1e-6);
  });

  describe("of many segments, scattered over files", () => {
    const { normal, integer } = random(2);
    const day = (t) =>
      Array.from({ length: 1500 }, (_, i) => ({
        shop: i % 150,
        g: i % 750,
        t,
        x: normal(),
        y: (i % 7) + normal(),
        z: integer(1, 9),
      }));
    const days = [0, 1, 2].map(day);

    test.each([{ memory: 0 }, {}])("each is the check of its own rows, under their numbers: %j", async (resources) => {
      const [files, model] = [days.map(csv), { formula: "y ~ x + scale(z) + (1 | g)", top: 1 }];
      const { summary, records } = await check(files, { ...model, ...resources, by: "shop" });
      expect(summary.segments.map(({ segment }) => Number(segment))).toEqual([...Array(150).keys()]);
      for (const shop of [0, 77, 149]) {
        const alone = await check(files, { ...model, where: `shop = ${shop}` });
        expectClose((summary.segments[shop] as any).summary, { ...alone.summary, rowsDropped: {} }, 1e-6);
        expectSameRecords(
          records.filter(({ segment }) => segment === String(shop)),
          alone.records,
          1e-6,
        );
      }
    });

    test("a bad value is named by its own file and row, and a warning that many share is given once", async () => {
      const files = days.map((rows, t) => csv(t === 1 ? rows.with(320, { ...rows[320], z: 0 }) : rows));
      const { summary } = await check(files, { formula: "y ~ log(z) + (1 | g)", by: "shop" });
      expect((summary.segments[20] as any).error.message).toContain(`${files[1]}, row 321, column "z"`);
      expect(summary.warnings.filter((text) => text.includes("only 5 clusters"))).toEqual([
        expect.stringMatching(/^shop "0", and 148 more segments likewise: only 5 clusters/),
      ]);
      expect((summary.segments[9] as any).summary.warnings).toContainEqual(expect.stringMatching(/^only 5 clusters/));
    });
  });

  test("warnings about different columns stay apart", async () => {
    const data = rows.map((row, i) => ({ ...row, shop: i % 6, x1: i % 6 < 5 ? row.x : i, x2: i % 6 < 5 ? i : row.x }));
    const { summary } = await check(data, { formula: "y ~ x + x1 + x2", cluster: "g", by: "shop" });
    expect(summary.warnings.filter((text) => text.includes("aliased"))).toEqual([
      expect.stringMatching(/^shop "0", and 4 more segments likewise: dropped x1/),
      expect.stringMatching(/^shop "5": dropped x2/),
    ]);
  });

  test("a fault that every segment has is an error", async () => {
    await expect(check(rows, { ...options, by: "region", coefficients: ["z"] })).rejects.toThrow(
      /no segment of region could be checked.*"z" is not in the model/,
    );
  });
});

describe("text that spells values", () => {
  const fit = async (y, formula = "y ~ x") =>
    (
      await check(
        rows.map((row, i) => ({ ...row, y: y(row, i) })),
        { formula },
      )
    ).summary.coefficients;

  test.each([
    ["yes", "No"],
    ["TRUE", "false"],
    [true, false],
  ])("an outcome of %s and %s is 1 and 0", async (yes, no) => {
    expect(await fit(({ ok }) => (ok ? yes : no))).toEqual(await fit(({ ok }) => Number(ok)));
  });

  test("an answer among measurements is stray text", async () => {
    await expect(fit(({ y }, i) => (i === 9 ? "no" : y))).rejects.toMatchObject({
      code: "STRAY_TEXT",
      place: { row: 10, value: "no" },
    });
  });

  test("many numbers stored as text are a measurement", async () => {
    expect(await fit(({ y }) => String(y), "x ~ y")).toEqual(await fit(({ y }) => y, "x ~ y"));
  });
});
