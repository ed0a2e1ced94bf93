// Worse data never give a quieter verdict: once an audit fails, no further gross fault and no larger one makes it pass.
import { expect, test } from "vitest";
import { random } from "../support/index.js";
import { dateOf, hourOf, poisson, run, sales, upTo } from "./support.js";

const SHARES = [0, 0.005, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4];

const TABLES: Record<string, (seed: number) => { rows: any[]; options: object }> = {
  "stores, told nothing": (seed) => ({ rows: sales(12, 42, undefined, seed), options: {} }),
  "stores, with a chosen model": (seed) => ({ rows: sales(12, 42, undefined, seed), options: { response: "revenue" } }),
  "one series": (seed) => ({ rows: sales(1, 120, undefined, seed), options: {} }),
  "a few days": (seed) => ({ rows: sales(30, 5, undefined, seed), options: {} }),
  "short clusters, with a formula": (seed) => ({
    rows: sales(100, 5, undefined, seed),
    options: { formula: "log(revenue) ~ 1 + (1 | store)", time: "day" },
  }),
  constants: () => ({
    rows: upTo(300).map((i) => ({ store: `s${i % 6}`, day: dateOf(Math.floor(i / 6)), revenue: 500 + (i % 6) })),
    options: {},
  }),
  "hourly counts": (seed) => {
    const draws = random(seed);
    const mean = (hour: number) => 300 * (1.2 - Math.cos((2 * Math.PI * hour) / 24));
    return {
      rows: upTo(480).map((i) => ({ store: `s${i % 4}`, day: hourOf(i >> 2), revenue: poisson(mean(i >> 2), draws) })),
      options: {},
    };
  },
};

/** The order in which rows are spoilt. */
const ORDERS: Record<string, (rows: any[], seed: number) => any[]> = {
  scattered: (rows, seed) => random(seed).shuffled(rows),
  "the latest periods": (rows) => rows.toReversed(),
  "whole periods": (rows, seed) =>
    random(seed)
      .shuffled([...new Set(rows.map(({ day }) => day))])
      .flatMap((day) => rows.filter((row) => row.day === day)),
  "the latter halves of series": (rows) =>
    rows.slice(rows.length >> 1).sort((a, b) => a.store.localeCompare(b.store) || b.day.localeCompare(a.day)),
};

const CASES = Object.keys(TABLES).flatMap((table) => Object.keys(ORDERS).map((order) => [table, order]));

test.each(CASES.map((each, i) => [...each, i + 1] as const))("%s, spoilt in %s", async (table, order, seed) => {
  const { rows, options } = TABLES[table](seed);
  const victims = ORDERS[order](rows, seed);
  const way = seed % 3 === 0 ? -1 : 1;
  for (const share of SHARES)
    for (const size of [100, 1e4]) {
      const spoilt = new Set(victims.slice(0, Math.max(1, Math.floor(share * rows.length))));
      const worse = rows.map((row) => (spoilt.has(row) ? { ...row, revenue: row.revenue * size ** way } : row));
      const { passed, summary } = await run(worse, { ...options, failOn: 1 });
      expect(passed, `${spoilt.size} rows times ${size ** way}`).toBe(false);
      // It must not fail on a token few, either.
      expect(summary.audit!.suspectRows, `${spoilt.size} rows times ${size ** way}`).toBeGreaterThanOrEqual(
        spoilt.size / 2,
      );
    }
});
