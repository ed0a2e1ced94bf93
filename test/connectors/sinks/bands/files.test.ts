// Expected values are the bands that were written, read back as text or by DuckDB and apache-arrow.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { tableFromIPC } from "apache-arrow";
import { expect, test } from "vitest";
import { openBands } from "../../../../connectors/sinks/bands/index.js";
import { lines } from "../../../support/index.js";
import { failure, scratch } from "../../helpers.js";
import { band, deliver, from, interrupted, MONDAY, opened } from "./support.js";

const { path, write } = scratch();
const text = (file: string) => readFileSync(file, "utf8");
const HEADER = "check,id,period,column,metric,actual,expected,lower,upper,verdict";
const BANDS = [
  band("007", MONDAY, { actual: 0.1 + 0.2 }),
  band("", MONDAY + 1, { column: null, metric: "rows", actual: null, expected: NaN, lower: -Infinity, upper: 1e21 }),
];

async function byDuckDB(query: string) {
  const connection = await (await DuckDBInstance.create()).connect();
  return (await connection.runAndReadAll(query)).getRowObjectsJson();
}

test("CSV shows dates, quotes text, and leaves empty what is null or not finite", async () => {
  expect(text(await deliver(path("a.csv"), BANDS)).split("\n")).toEqual([
    HEADER,
    '"sales","007",2025-01-06,"amount","value",0.30000000000000004,11.5,-8,14,"ok"',
    '"sales","",2025-01-07,,"rows",,,,1e+21,"ok"',
    "",
  ]);
  expect(text(await deliver(path("a.tsv"), []))).toBe(`${HEADER.replaceAll(",", "\t")}\n`);
});

test("text that a spreadsheet would run stays text", async () => {
  const file = await deliver(path("b.csv"), [band("=1+1", MONDAY, { column: 'a,"b"\nc' })], { check: "@sales" });
  expect(text(file)).toContain(`"'@sales","'=1+1",2025-01-06,"a,""b""\nc"`);
});

test.each([
  ["date", MONDAY, "2025-01-06", "DATE", "Date32<DAY>", Date.UTC(2025, 0, 6)],
  ["date", -1, "1969-12-31", "DATE", "Date32<DAY>", Date.UTC(1969, 11, 31)],
  ["timestamp", MONDAY + 0.5, "2025-01-06T12:00:00", "TIMESTAMP", "Timestamp<MILLISECOND>", Date.UTC(2025, 0, 6, 12)],
  ["number", 2025.25, 2025.25, "DOUBLE", "Float64", 2025.25],
] as const)("the %s %s keeps its type in every format", async (type, period, inJson, inParquet, inArrow, value) => {
  const bands = [band("a\ud800", period, { column: null, lower: null })];
  const row = { check: "sales", ...bands[0], id: "a\ufffd" };
  expect(lines(text(await deliver(path("c.jsonl"), bands, { type })))).toEqual([{ ...row, period: inJson }]);
  const parquet = await deliver(path("c.parquet"), bands, { type });
  expect(await byDuckDB(`SELECT *, typeof(period) AS type FROM '${parquet}'`)).toEqual([
    { ...row, period: type === "timestamp" ? inJson.replace("T", " ") : inJson, type: inParquet },
  ]);
  for (const name of ["c.arrow", "c.arrows"]) {
    const table = tableFromIPC(readFileSync(await deliver(path(name), bands, { type })));
    expect(table.schema.names.join()).toBe(HEADER);
    expect(String(table.schema.fields[2].type)).toBe(inArrow);
    expect([...table].map((each) => each.toJSON())).toEqual([{ ...row, period: value }]);
  }
});

test("every five minutes of a day is a whole minute", async () => {
  const bands = Array.from({ length: 288 }, (_, k) => band("a", MONDAY + k / 288));
  expect(
    lines(text(await deliver(path("d.ndjson"), bands, { type: "timestamp" }))).map(({ period }) => period),
  ).toEqual(bands.map((_, k) => new Date(Date.UTC(2025, 0, 6, 0, 5 * k)).toISOString().slice(0, 19)));
});

test("no bands make a table without rows", async () => {
  expect(await byDuckDB(`FROM '${await deliver(path("e.parquet"), [])}'`)).toEqual([]);
  expect(tableFromIPC(readFileSync(await deliver(path("e.arrow"), []))).schema.names.join()).toBe(HEADER);
});

test("bands reach the disk as they come, in order, and show only on commit", async () => {
  const file = write("stream/f.ndjson", "earlier");
  const writer = await opened(file);
  const ids = Array.from({ length: 10_000 }, (_, k) => String(k));
  await writer.write(async function* () {
    for (const id of ids) yield [band(id)];
    const hidden = readdirSync(dirname(file)).find((name) => name.endsWith(".tmp"))!;
    expect(statSync(join(dirname(file), hidden)).size).toBeGreaterThan(1e6);
  });
  expect([writer.path, text(file)]).toEqual([file, "earlier"]);
  await writer.commit();
  await writer.abort();
  expect(lines(text(file)).map(({ id }) => id)).toEqual(ids);
  expect(readdirSync(dirname(file))).toEqual(["f.ndjson"]);
});

test.each(["csv", "parquet"])("a run that is aborted, fails or is cancelled leaves the earlier .%s", async (format) => {
  const file = write(`${format}/g.${format}`, "earlier");
  const controller = new AbortController();
  const [aborted, failed] = [await opened(file), await opened(file)];
  const cancelled = await opened(file, { signal: controller.signal });
  await aborted.write(from(BANDS));
  await expect(failed.write(interrupted(() => Promise.reject(new Error("no more"))))).rejects.toMatchObject(
    failure("RUN_FAILED", /^no more$/),
  );
  await expect(failed.commit()).rejects.toMatchObject({ code: "RUN_FAILED" });
  await expect(cancelled.write(interrupted(() => controller.abort()))).rejects.toMatchObject({ code: "CANCELLED" });
  for (const writer of [aborted, failed, cancelled]) await writer.abort();
  expect([text(file), readdirSync(dirname(file))]).toEqual(["earlier", [`g.${format}`]]);
});

test("a bad destination fails before the type of period is known, and shows no secret", async () => {
  const context = { check: "sales", signal: new AbortController().signal, periodType: () => expect.unreachable() };
  const open = async (destination: string) => openBands(destination, context).open();
  await expect(open(join(path("nowhere"), "h.csv"))).rejects.toMatchObject(failure("BAD_OPTION", "folder"));
  for (const destination of ["bands.txt", "-", "https://secret@example.invalid/bands.csv"])
    await expect(open(destination)).rejects.toMatchObject(failure("BAD_OPTION", /^--bands (?!.*secret).*\.parquet/));
});
