import { join } from "node:path";
import { expect, test } from "vitest";
import { scratch } from "../support/index.js";
import { postgres } from "../support/postgres.js";
import { rowsOfCsv } from "./files.js";
import { dateOf, run, sales } from "./support.js";

const { url, sql } = await postgres();
const spiked = () => sales(6, 56, (store, day) => (store === 2 && day === 50 ? 10 : 1));

async function bandsOf(rows: object[], options: object = {}) {
  const bands = join(scratch(), "bands.csv");
  await run(rows, { ...options, bands, name: "sales" });
  return rowsOfCsv(bands);
}
const isOutside = ({ actual, lower, upper }: Record<string, string>) => !(+lower <= +actual && +actual <= +upper);

test.each([{}, { response: "revenue" }, { formula: "log(revenue) ~ (1 | store)", time: "day" }])(
  "with %j, every series and period has a band, and only the fault lies outside",
  async (options) => {
    const rows = spiked();
    const bands = await bandsOf(rows, options);
    expect(Object.keys(bands[0]).join(" ")).toBe("check id period column metric actual expected lower upper verdict");
    const values = bands.filter(({ metric, id }) => metric === "value" && id.startsWith("s"));
    expect(values.map(({ id, period, actual }) => `${id} ${period} ${+actual}`).sort()).toEqual(
      rows.map(({ store, day, revenue }) => `${store} ${day} ${revenue}`).sort(),
    );
    const fault = { check: "sales", id: "s02", period: dateOf(50), column: "revenue", verdict: "flagged" };
    expect(values.filter(isOutside)).toMatchObject([fault]);
    expect(values.filter(({ verdict }) => verdict !== "ok")).toMatchObject([fault]);
    expect(values.filter((band) => isOutside({ ...band, actual: band.expected }))).toEqual([]);
  },
);

test("a series that stops has flagged bands for the periods that it lacks", async () => {
  const bands = await bandsOf(sales(6, 56, (store, day) => (store === 2 && day >= 54 ? null : 1)));
  const flagged = bands.filter(({ id, verdict }) => id === "s02" && verdict === "flagged");
  expect([...new Set(flagged.map(({ period }) => period))]).toEqual([dateOf(54), dateOf(55)]);
});

async function expectBandsBySegment(options: object) {
  const rows = Object.entries({ north: spiked(), south: sales(6, 56, undefined, 2) }).flatMap(([region, own]) =>
    own.map((row) => ({ region, ...row })),
  );
  const bands = await bandsOf(rows, { ...options, response: "revenue", by: "region" });
  const values = bands.filter(({ metric, id }) => metric === "value" && /\/s\d\d$/.test(id));
  expect(new Set(values.map(({ id, period }) => id + period)).size).toBe(rows.length);
  expect(values.filter(({ verdict }) => verdict !== "ok")).toMatchObject([{ id: "north/s02", period: dateOf(50) }]);
}

test("each segment's series have bands of their own", () => expectBandsBySegment({ cluster: "store" }));
test("and need not be named, though the segments use the same names", () => expectBandsBySegment({}));

test("PostgreSQL keeps the periods that have left a moving window, and replaces the rest", async () => {
  const options = { bands: url, name: "sales" };
  const stored = async () =>
    await sql(`SELECT count(*)::int AS bands, count(DISTINCT period)::int AS days,
      count(*) FILTER (WHERE verdict = 'flagged')::int AS flagged FROM undue_bands WHERE id = 's02' AND metric = 'value'`);
  await run(spiked(), options);
  expect(await stored()).toEqual([{ bands: 56, days: 56, flagged: 1 }]);
  await run(sales(6, 70).slice(6 * 14), options);
  expect(await stored()).toEqual([{ bands: 70, days: 70, flagged: 0 }]);
});
