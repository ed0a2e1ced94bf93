import { expect, test } from "vitest";
import { random } from "../support/index.js";
import { run, verdicts } from "./support.js";

const OPTIONS = { formula: "log(sales) ~ 1 + (1 | store)", time: "day" };
const dayOf = (day: number) => new Date(Date.UTC(2024, 0, 1 + day));

/** Daily sales from Monday 2024-01-01. Weekends have a third of the stores, and twice the sales. */
function sales(days: number, seed = 1) {
  const { normal } = random(seed);
  const levels = Array.from({ length: 60 }, normal);
  return Array.from({ length: days }, (_, n) => {
    const [isWeekend, weather] = [n % 7 >= 5, 0.03 * normal()];
    return levels.slice(0, isWeekend ? 20 : 60).map((level, store) => ({
      n,
      store,
      day: dayOf(n),
      sales: Math.exp(7 + level + weather + 0.002 * n + 0.1 * normal()) * (isWeekend ? 2 : 1),
    }));
  }).flat();
}

test("weekly rhythms in the values and in the number of rows are no finding", async () => {
  for (const seed of [1, 2, 3]) expect((await run(sales(120, seed), OPTIONS)).records).toEqual([]);
});

test("a weekday with a weekend's rows is found, and so is a day that is absent", async () => {
  const rows = sales(120).filter(({ n, store }) => n !== 51 && (n !== 30 || store < 20));
  const { records } = await run(rows, OPTIONS);
  expect(verdicts(records)).toEqual(["period 2024-01-31 missing", "period 2024-02-21 missing"]);
  expect(records.map(({ finding }) => finding!.message).sort()).toEqual([
    "2024-01-31: 40 series have no row.",
    "2024-02-21: it has no rows, where about 60 are usual.",
  ]);
});

test("a run of bad loads at the end is one finding, and no store is blamed", async () => {
  const { records } = await run(
    sales(120).map((row) => (row.n >= 110 ? { ...row, sales: row.sales * 100 } : row)),
    OPTIONS,
  );
  expect(verdicts(records)).toEqual(["period 2024-04-20 scaled"]);
  expect(records[0].finding).toMatchObject({ since: "2024-04-20", until: "2024-04-29", rows: 6 * 60 + 4 * 20 });
});

test("a period that a covariate explains is no finding", async () => {
  const rows = sales(120).map((row) => ({
    ...row,
    offer: Number(row.n % 37 === 3),
    sales: row.sales * (row.n % 37 === 3 ? 5 : 1),
  }));
  expect((await run(rows, OPTIONS)).records).toHaveLength(4);
  expect((await run(rows, { ...OPTIONS, formula: "log(sales) ~ offer + (1 | store)" })).records).toEqual([]);
});

test("timestamps that few stores share are binned into days", async () => {
  const { uniform } = random(1);
  const rows = sales(60).map((row) => ({
    ...row,
    day: new Date(row.day.getTime() + Math.floor(uniform() * 86_400_000)),
    sales: row.sales / (row.n === 30 ? 1000 : 1),
  }));
  const { records, summary } = await run(rows, OPTIONS);
  expect([summary.audit!.periods, ...verdicts(records)]).toEqual([60, "period 2024-01-31 scaled"]);
});

test("other times that few stores share give no periods, and a warning", async () => {
  const { uniform } = random(1);
  const { records, summary } = await run(
    sales(30).map((row) => ({ ...row, day: row.n + uniform() })),
    OPTIONS,
  );
  expect([records, summary.audit!.periods]).toEqual([[], 0]);
  expect(summary.warnings.join()).toMatch(/cannot see a load/);
});
