// Each table has one planted fault. Finding that alone shows that the time, the key and the measures were read rightly.
import { describe, expect, test } from "vitest";
import { lines, random, undue } from "../support/index.js";
import { csvFile, csvOf } from "../verdict/files.js";
import { dateOf, found, hourOf, run, sales, storeOf, upTo } from "../verdict/support.js";

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const twoDigits = (value: number) => String(value).padStart(2, "0");
const yearOf = (period: number, perYear: number) => 1998 + Math.floor(period / perYear);

/** Series over 48 periods. The last series is ten times too high in period 40. */
function table(timeOf: (period: number) => object, keys: object[] = upTo(6).map((i) => ({ store: storeOf(i) }))) {
  const { normal } = random(1);
  const revenue = (series: number, period: number) =>
    500 * (series + 2) * Math.exp(0.05 * normal()) * (series === keys.length - 1 && period === 40 ? 10 : 1);
  return upTo(48).flatMap((period) =>
    keys.map((key, series) => ({ ...timeOf(period), ...key, revenue: Number(revenue(series, period).toFixed(2)) })),
  );
}
const daily = (period: number) => ({ day: dateOf(period) });
const spiked = () => sales(6, 48, (store, day) => (store === 5 && day === 40 ? 10 : 1));

describe("the time", () => {
  test.each<[string, (t: number) => object, string]>([
    ["1998 Q1", (t) => ({ when: `${yearOf(t, 4)} Q${(t % 4) + 1}` }), "2008 Q1"],
    ["1990 W01", (t) => ({ when: `1990 W${twoDigits(t + 1)}` }), "1990 W41"],
    ["1999 Jan", (t) => ({ when: `${yearOf(t, 12)} ${MONTHS[t % 12]}` }), "2001-05"],
    ["2004-01", (t) => ({ when: `${yearOf(t, 12)}-${twoDigits((t % 12) + 1)}` }), "2001-05"],
    ["a year and a month", (t) => ({ year: yearOf(t, 12), month: (t % 12) + 1 }), "2001-05"],
    ["a month's name and a year", (t) => ({ month: MONTHS[t % 12], year: yearOf(t, 12) }), "2001-05"],
    ["a year and a quarter", (t) => ({ year: yearOf(t, 4), quarter: (t % 4) + 1 }), "2008 Q1"],
    ["a date and an hour", (t) => ({ date: dateOf(Math.floor(t / 24)), hour: t % 24 }), "2025-01-07T16:00"],
    ["20240131", (t) => ({ when: Number(dateOf(t).replaceAll("-", "")) }), "2025-02-15"],
    ["Unix seconds", (t) => ({ ts: Date.parse(hourOf(t)) / 1000 }), "2025-01-07T16:00"],
  ])("may be written as %s", async (_, timeOf, label) => {
    const { shape, summary, records } = await run(csvFile(table(timeOf)));
    expect(shape!.time.toSorted()).toEqual(Object.keys(timeOf(0)).sort());
    expect(shape).toMatchObject({ key: ["store"], measures: ["revenue"] });
    expect(summary.audit).toMatchObject({ periods: 48, series: 6, suspectRows: 1 });
    expect(records.map(({ id }) => id)).toEqual(["s05"]);
    expect(records[0].finding!.message).toContain(label);
  });

  test.each([
    ["each night", (day: number) => hourOf(24 * day + 26)],
    ["each week", (day: number) => hourOf(24 * 7 * Math.ceil((day + 1) / 7))],
    ["at once", () => hourOf(2000)],
  ])("is not that of a load made %s", async (_, loadedAt) => {
    const { shape } = await run(csvFile(table((day) => ({ loaded_at: loadedAt(day), ...daily(day) }))));
    expect(shape).toMatchObject({ time: ["day"], key: ["store"], leftOut: [{ column: "loaded_at" }] });
  });

  test("is still the time when one of its cells is no date", async () => {
    const rows = spiked();
    rows[5].day = "2025-02-30";
    const { shape, summary } = await run(csvFile(rows));
    expect(shape).toMatchObject({ time: ["day"], key: ["store"] });
    expect(summary.notJudged!.rows).toEqual({ "no time": 1 });
  });
});

describe("the key", () => {
  const crossed = (name: string, values: string[], keys: object[]) =>
    keys.flatMap((key) => values.map((value) => ({ ...key, [name]: value })));
  const countries = crossed("country", ["DE", "FR", "JP"], [{}]);
  const channels = crossed("channel", ["shop", "web"], countries);

  test.each<[string, object[], string]>([
    ["one column", countries, "JP"],
    ["two columns", channels, "JP/web"],
    ["three columns", crossed("plan", ["free", "paid"], channels), "JP/web/paid"],
    ["a number", [3, 17, 101, 102, 250, 900].map((store) => ({ store })), "900"],
    ["blank", ["a", "b", "c", "d", "e", null].map((store) => ({ store })), ""],
    ["blank in one of its columns", [...channels, { country: "JP", channel: null }], "JP/"],
  ])("may be %s", async (_, keys, id) => {
    const { shape, summary, records } = await run(csvFile(table(daily, keys)));
    expect(shape).toMatchObject({ time: ["day"], key: Object.keys(keys[0]), measures: ["revenue"] });
    expect(summary.audit).toMatchObject({ series: keys.length, suspectRows: 1 });
    expect(records.map(({ id }) => id)).toEqual([id]);
  });

  test("may have no column", async () => {
    const { shape, records } = await run(csvFile(table(daily, [{}])));
    expect(shape).toMatchObject({ time: ["day"], key: [], measures: ["revenue"] });
    expect(records).toMatchObject([{ pattern: "spike", finding: { since: dateOf(40), rows: 1 } }]);
  });

  test("leaves out a column that follows from it", async () => {
    const keys = upTo(6).map((i) => ({ region: i < 3 ? "north" : "south", store: storeOf(i) }));
    expect((await run(table(daily, keys))).shape!.key).toEqual(["store"]);
  });
});

describe("the measures", () => {
  const withUnits = () => spiked().map((row, i) => ({ ...row, units: 300 + ((i * i) % 31) }));

  test("are every column of amounts, and the command says how to overrule that", async () => {
    const { stdout, stderr } = await undue(["audit", csvFile(withUnits()), "--print", "table"]);
    expect(stdout + stderr).toContain("Auditing revenue and units over day, in a series for each store.");
    expect(stdout + stderr).toContain("--time day --cluster store --response revenue,units");
  });

  test("are not those that are ignored", async () => {
    const { shape, records } = await run(withUnits(), { ignore: "revenue" });
    expect([shape!.measures, records]).toEqual([["units"], []]);
  });

  test("may have decimal commas, in a file of semicolons", async () => {
    const input = csvOf(spiked()).replaceAll(",", ";").replaceAll(".", ",");
    expect(lines((await undue(["audit", "-"], { input })).stdout)).toMatchObject([{ id: "s05", pattern: "spike" }]);
  });

  test("may have a key's word in their name", async () => {
    const rows = spiked().map(({ revenue, ...row }) => ({ ...row, sku_count: Math.round(revenue!) }));
    expect(await found(rows)).toEqual(["s05 spike 1"]);
  });

  test("survive a spreadsheet's error", async () => {
    const rows = spiked().map((row, i) => (i === 6 * 20 ? { ...row, revenue: "#DIV/0!" } : row));
    expect(await found(csvFile(rows))).toEqual(["s00 missing 1", "s05 spike 1"]);
  });

  test("do not pass in silence when errors fill most of a column", async () => {
    const rows = sales(6, 48).map((row, i) => (i >= 6 * 20 ? { ...row, revenue: "#DIV/0!" } : row));
    expect(await found(csvFile(rows))).toEqual([`${dateOf(20)} missing ${6 * 28}`]);
  });
});

test("a column whose own name has a comma wins over a list", async () => {
  const rows = spiked().map(({ store, day, revenue }) => ({
    "city,state": store,
    day,
    "net, EUR": revenue,
    city: "x",
  }));
  expect(await found(csvFile(rows), { cluster: "city,state" })).toEqual(["s05 spike 1"]);
  expect(await found(csvFile(rows), { response: "net, EUR" })).toEqual(["s05 spike 1"]);
  expect(await found(csvFile(rows), { ignore: "net, EUR" })).toEqual([]);
});

test.each<[object, string, RegExp]>([
  [{ time: "dya" }, "UNKNOWN_COLUMN", /"dya" is not in .*"day"/],
  [{ time: "store" }, "BAD_OPTION", /--time "store" holds text/],
  [{ time: "day,revenue" }, "BAD_OPTION", /--time "revenue"/],
  [{ cluster: "store,regoin" }, "UNKNOWN_COLUMN", /"regoin"/],
  [{ cluster: "day", time: "day" }, "BAD_OPTION", /day/],
  [{ ignore: "revenu" }, "UNKNOWN_COLUMN", /Did you mean "revenue"/],
  [{ period: "fortnight" }, "BAD_OPTION", /period.*week, month/],
  [{ period: "0m" }, "BAD_OPTION", /period.*such as 5m/],
  [{ period: "year" }, "BAD_OPTION", /fewer than two periods/],
  [{ period: "1s" }, "LIMIT_EXCEEDED", /--period/],
  [{ timezone: "Europe/Pariss" }, "BAD_OPTION", /--timezone is not known.*such as/],
  [{ minChange: "lots" }, "BAD_OPTION", /min-?change.*20%/i],
  [{ minChange: -1 }, "BAD_OPTION", /min-?change/i],
])("%j is refused clearly", async (options, code, message) => {
  await expect(run(spiked(), options)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
});

test.each<[object, RegExp]>([
  [{ minChange: { revenu: "20%" } }, /"revenu"/],
  [{ direction: "sideways" }, /--direction.*up.*down/],
])("%j is refused clearly", async (options, message) => {
  await expect(run(spiked(), options)).rejects.toThrow(message);
});
