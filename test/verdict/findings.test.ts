import { expect, test } from "vitest";
import { dateOf, found, run, sales } from "./support.js";

test.each([1, 2, 3])("series that break alike are named by what they share (seed %i)", async (seed) => {
  const rows = sales(16, 56, (series, day) => (series % 4 === 2 && day === 55 ? 100 : 1), seed).map(
    ({ day, revenue }, i) => ({ country: ["DE", "FR", "JP", "US"][i % 4], product: `p${(i >> 2) % 4}`, day, revenue }),
  );
  expect((await run(rows)).records).toMatchObject([
    { id: "country=JP", finding: { rows: 4, since: dateOf(55), series: ["JP/p0", "JP/p1", "JP/p2", "JP/p3"] } },
  ]);
});

test.each([
  [3, 12, 12],
  [3, 13, 0],
  [100, 30, 30],
  [1 / 1000, 30, 30],
])("a step by a factor of %d that has lasted %i days holds %i rows", async (factor, days, rows) => {
  for (const seed of [1, 2, 3]) {
    const table = sales(6, 84, (store, day) => (store === 2 && day >= 84 - days ? factor : 1), seed);
    expect(await found(table), `seed ${seed}`).toEqual([`s02 step ${rows}`]);
  }
});

test("a fall to a third that has lasted 30 days holds no rows, not even its first", async () => {
  for (const seed of [1, 2, 3]) {
    const table = sales(6, 84, (store, day) => (store === 2 && day >= 54 ? 1 / 3 : 1), seed);
    expect(await found(table), `seed ${seed}`).toEqual(["s02 step 0"]);
  }
});

test.each([
  [54, "Saturday"],
  [55, "Sunday"],
])("a finding on day %i has its size, and the value that is usual on a %s", async (spoilt, weekday) => {
  for (const seed of [1, 2, 3]) {
    const sound = sales(6, 63, undefined, seed).filter(({ store }) => store === "s02");
    const mean = (rows: typeof sound) => rows.reduce((sum, { revenue }) => sum + revenue!, 0) / rows.length;
    const usual = mean(sound.filter((_, day) => day % 7 === spoilt % 7));
    const { records } = await run(sales(6, 63, (store, day) => (store === 2 && day === spoilt ? 0.1 : 1), seed));
    const { message, factor, examples, ...finding } = records[0].finding!;
    expect(finding).toMatchObject({ column: "revenue", rows: 1, since: dateOf(spoilt), until: dateOf(spoilt) });
    expect(message).toMatch(new RegExp(`too low on ${dateOf(spoilt)} .* on a ${weekday}`));
    expect(Math.abs(Math.log(factor! / 0.1))).toBeLessThan(0.25);
    expect(examples).toMatchObject([{ row: 6 * spoilt + 3 }]);
    // It is nearer to the weekday's mean than to the week's.
    expect(Math.abs(examples[0].expected! - usual)).toBeLessThan(Math.abs(examples[0].expected! - mean(sound)));
  }
});

test("notJudged counts the series, columns and rows that nothing could test", async () => {
  expect((await run(sales(6, 42))).summary.notJudged).toEqual({ series: {}, columns: {}, rows: {} });
  const rows = [
    ...sales(6, 42, (store, day) => (store === 5 && day < 41 ? null : 1)),
    ...["s00", "s01"].map((store) => ({ store, day: null, revenue: 1000 })),
  ];
  expect((await run(rows.map((row, i) => ({ ...row, note: `note ${i}` })))).summary.notJudged).toEqual({
    series: { "too few periods": 1 },
    columns: { text: 1 },
    rows: { "no time": 2 },
  });
});

test("rows whose time is far from all others are a finding, and so is a load with no time", async () => {
  const rows = sales(12, 42);
  const dated = (day: string | null, count: number) =>
    rows.map((row, i) => (i < rows.length - count ? row : { ...row, day }));
  expect(await found([...rows, { ...rows[0], day: "2099-01-01" }])).toEqual(["2099-01-01 other 1"]);
  expect(await found(dated("1970-01-01", 12))).toEqual(["1970-01-01 other 12"]);
  expect(await found(dated(null, 12))).toEqual(["no time missing 12"]);
});

test("a table that was loaded twice over has its copies held", async () => {
  expect(await found([...sales(6, 42), ...sales(6, 42)])).toEqual(["2025-01-06 duplicated 252"]);
});
