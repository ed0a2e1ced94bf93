import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { lines, random, scratch, undue } from "../support/index.js";
import { csvFile, csvOf, rowsOfCsv } from "./files.js";
import { dateOf, found, run, sales, storeOf, upTo } from "./support.js";

const SEEDS = [1, 2, 3];
const spiked = (factor = 10, seed = 1) => sales(6, 56, (store, day) => (store === 2 && day === 50 ? factor : 1), seed);

describe("holidays", () => {
  // Day 42 is Presidents' Day.
  const tables = (factor: number | null, on = 42) =>
    SEEDS.map((seed) => sales(6, 56, (_, day) => (day === on ? factor : 1), seed));
  const calendar = () => csvFile([{ date: dateOf(42), name: "Presidents' Day" }]);

  test("excuse a quiet day or a closed one", async () => {
    for (const rows of [...tables(0.2), ...tables(null)]) {
      expect(await found(rows)).toHaveLength(1);
      for (const holidays of ["US", calendar()]) expect(await found(rows, { holidays })).toEqual([]);
    }
  });

  test("excuse neither a wrong unit nor the day after", async () => {
    const ids = async (rows: object[]) => (await run(rows, { holidays: calendar() })).records.map(({ id }) => id);
    for (const rows of [...tables(100), ...tables(0.01)]) expect(await ids(rows)).toEqual([dateOf(42)]);
    for (const rows of tables(0.2, 43)) expect(await ids(rows)).toEqual([dateOf(43)]);
  });

  test("excuse none of the rows of a wrong unit", async () => {
    for (const rows of [...tables(100), ...tables(0.01)])
      expect(await found(rows, { holidays: calendar() })).toEqual([`${dateOf(42)} scaled 6`]);
  });
});

describe("what matters", () => {
  /** Revenue trebles in s01 and falls to a third in s02. Cost does the same in s03 and s04. */
  function twoColumns() {
    const moved = (up: number, seed: number) =>
      sales(6, 56, (store, day) => (day !== 44 + store ? 1 : store === up ? 3 : store === up + 1 ? 1 / 3 : 1), seed);
    const costs = moved(3, 2);
    return moved(1, 1).map((row, i) => ({ ...row, cost: costs[i].revenue }));
  }

  test.each<[object, string]>([
    [{}, "s01 s02 s03 s04"],
    [{ direction: "up" }, "s01 s03"],
    [{ direction: "down" }, "s02 s04"],
    [{ direction: { revenue: "down", cost: "up" } }, "s02 s03"],
    [{ direction: { cost: "up" } }, "s01 s02 s03"],
    [{ direction: "down", response: "revenue", ignore: "cost" }, "s02"],
    [{ minChange: "40%" }, "s01 s02 s03 s04"],
    [{ minChange: "85%" }, "s01 s03"],
    [{ minChange: 0.85 }, "s01 s03"],
    [{ minChange: "400%" }, ""],
    [{ minChange: { cost: "400%" } }, "s01 s02"],
  ])("with %j it is %j", async (options, ids) => {
    const { records } = await run(twoColumns(), options);
    expect(records.map(({ id }) => id).sort()).toEqual(ids.split(" ").filter(Boolean));
  });
});

test.each(SEEDS)("a period gathers days into weeks, from Monday (seed %i)", async (seed) => {
  const rows = sales(6, 140, (store, day) => (store === 2 && day >= 119 && day < 126 ? 10 : 1), seed);
  const { records, summary } = await run(rows, { period: "week" });
  expect(summary.audit!.periods).toBe(20);
  expect(records).toMatchObject([{ id: "s02", finding: { since: dateOf(119), rows: 7 } }]);
});

describe.each([
  ["forward", "2025-03-02T00:00+01:00", "2025-03-30", 23],
  ["back", "2025-09-28T00:00+02:00", "2025-10-26", 25],
])("when the clocks go %s", (_, start, change, hours) => {
  const timezone = "Europe/Paris";
  const local = new Intl.DateTimeFormat("sv", { timeZone: timezone, dateStyle: "short", timeStyle: "short" });

  /** 31 days of hourly readings in UTC, which are five times as high in the office hours of Paris. */
  function readings(factorAt: (localTime: string) => number = () => 1) {
    const { normal } = random(1);
    return upTo(30 * 24 + hours).map((hour) => {
      const time = new Date(Date.parse(start) + hour * 36e5);
      const level = / (09|1[0-7]):/.test(local.format(time)) ? 5000 : 1000;
      const load = Math.round(level * Math.exp(0.05 * normal()) * factorAt(local.format(time)));
      return { time: time.toISOString(), load };
    });
  }

  test("a rhythm follows the wall clock", async () => {
    expect(await found(readings(), { timezone })).toEqual([]);
    const late = readings((time) => (time === `${change} 09:00` ? 0.2 : 1));
    expect((await run(late, { timezone })).records).toMatchObject([{ finding: { rows: 1 } }]);
  });

  test(`a day has ${hours} hours, and that is no fault`, async () => {
    const options = { timezone, period: "day" };
    expect(await found(readings(), options)).toEqual([]);
    const cents = readings((time) => (time.startsWith(change) ? 100 : 1));
    expect((await run(cents, options)).records).toMatchObject([{ id: change, finding: { rows: hours } }]);
  });
});

test("quarantine and clean split the rows without a model, and the clean ones have only a gap", async () => {
  const [quarantine, clean] = ["quarantine.csv", "clean.csv"].map((name) => join(scratch(), name));
  const rows = spiked();
  const { summary } = await run(csvFile([...rows, rows[200]]), { quarantine, clean });
  const named = (table: any[]) => table.map(({ store, day, revenue }) => `${store} ${day} ${Number(revenue)}`);
  expect(summary).toMatchObject({ formula: "", coefficients: {}, audit: { suspectRows: 2 } });
  expect(named(rowsOfCsv(quarantine))).toEqual(named([rows[302], rows[200]]));
  expect(named(rowsOfCsv(clean))).toEqual(named(rows.toSpliced(302, 1)));
  expect(await found(clean)).toEqual(["s02 missing 0"]);
});

test("a condition leaves rows out, and the others keep their numbers", async () => {
  expect(await found(spiked(), { where: "store != 's02'" })).toEqual([]);
  expect(await found(spiked(), { where: `day < '${dateOf(50)}'` })).toEqual([]);
  const { records, summary } = await run(spiked(), { where: "store != 's00'" });
  expect(summary).toMatchObject({ rows: 5 * 56, rowsDropped: { filtered: 56 } });
  expect(records).toMatchObject([{ id: "s02", finding: { examples: [{ row: 303 }] } }]);
});

test("standard input is audited and quarantined as a file is", async () => {
  const quarantine = join(scratch(), "quarantine.csv");
  const { code, stdout } = await undue(["audit", "-", "--fail-on", "1", "--quarantine", quarantine], {
    input: csvOf(spiked()),
  });
  expect([code, lines(stdout)]).toMatchObject([1, [{ id: "s02", pattern: "spike" }]]);
  expect(rowsOfCsv(quarantine)).toMatchObject([{ store: "s02", day: dateOf(50) }]);
});

describe("under a formula", () => {
  const week = (t: number) => `1990 W${String(t + 1).padStart(2, "0")}`;

  test.each<[string, (series: number, t: number) => object, object, string]>([
    [
      "a key of two columns",
      (series, t) => ({
        country: ["DE", "FR", "JP"][series % 3],
        channel: series < 3 ? "shop" : "web",
        day: dateOf(t),
      }),
      { cluster: "country,channel", time: "day" },
      "JP/shop",
    ],
    [
      "a time of two columns",
      (series, t) => ({ store: storeOf(series), year: 2020 + Math.floor(t / 12), month: (t % 12) + 1 }),
      { cluster: "store", time: "year,month" },
      "s02",
    ],
    ["weeks", (series, t) => ({ store: storeOf(series), week: week(t) }), { cluster: "store", time: "week" }, "s02"],
  ])("a series may have %s", async (_, labelsOf, options, id) => {
    const { normal } = random(1);
    const rows = upTo(6 * 48).map((i) => ({
      ...labelsOf(i % 6, Math.floor(i / 6)),
      revenue: Math.round((1000 + 200 * (i % 6)) * Math.exp(0.05 * normal()) * (i === 6 * 40 + 2 ? 10 : 1)),
    }));
    const { records, summary } = await run(csvFile(rows), { ...options, formula: "log(revenue) ~ 1" });
    expect(records).toMatchObject([{ id, pattern: "spike", cook: expect.any(Number), finding: { rows: 1 } }]);
    expect(Object.keys(summary.coefficients)).toEqual(["(Intercept)"]);
  });

  test.each([
    ["a perfect fit", "revenue ~ gross"],
    ["a random effect for each row", "log(revenue) ~ (1 | receipt)"],
    ["a curve in a constant", "revenue ~ s(rate)"],
  ])("a model that cannot be fitted does not stop the audit: %s", async (_, formula) => {
    const rows = spiked().map((row, receipt) => ({ ...row, receipt, rate: 2, gross: 2 * row.revenue! }));
    const { records, summary } = await run(rows, { formula, cluster: "store", time: "day" });
    expect(records).toMatchObject([{ id: "s02", pattern: "spike" }]);
    expect(summary.warnings.join()).toContain("could not be fitted");
  });
});
