// The bounds are the promised rates, with room for chance. The benchmark measures the rates on more runs.
import { expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { auditPanel, run } from "./support.js";

async function flagsOf(name: string, clusters: number, runs: number) {
  const counts = [];
  for (let seed = 1; seed <= runs; seed++) {
    const { rows, options } = auditPanel(name, { seed, clusters });
    counts.push((await run(rows, options)).records.length);
  }
  return counts;
}

test("where the model is true, about one clean run in twenty has a flag", async () => {
  const counts = [];
  for (const [name, clusters, runs] of [
    ["normal", 50, 40],
    ["normal", 500, 40],
    ["normal, random slopes", 300, 10],
    ["counts", 150, 10],
    ["binary", 150, 10],
    ["gamma", 150, 10],
  ] as const)
    counts.push(...(await flagsOf(name, clusters, runs)));
  // Of 120 runs at a rate of 5%, more than 12 have a flag less than one time in a hundred.
  expect(counts.filter(Boolean).length).toBeLessThanOrEqual(12);
});

test.each(["t(4) noise", "unequal spreads", "overdispersed counts"])(
  "%s gives at most one flag in two runs of 3,000 clusters",
  async (name) => {
    expect((await flagsOf(name, 3000, 16)).reduce((a, b) => a + b)).toBeLessThanOrEqual(8);
  },
);

test("where the model is true, it finds nearly as many shifted clusters and rows as the rule fdr", async () => {
  const found = { audit: 0, fdr: 0 };
  for (let seed = 1; seed <= 10; seed++) {
    const { rows, options } = auditPanel("normal", { seed, clusters: 1000 });
    const shiftOf = ({ g, t, x }) => ({ c1: 7.5, c2: t === 1 ? 7 : 0, c3: 2 * (x - 5), c4: 0.55 * (t - 6.5) })[g] ?? 0;
    const planted = rows.map((row) => ({ ...row, y: row.y + shiftOf(row) }));
    for (const rule of ["audit", "fdr"] as const)
      found[rule] += (await check(planted, { ...options, rule })).records.filter(({ id }) =>
        /^c[1-4]$/.test(id),
      ).length;
  }
  expect(found.fdr).toBeGreaterThan(15);
  expect(found.audit).toBeGreaterThanOrEqual(0.85 * found.fdr);
});

test("a larger alpha finds more", async () => {
  const { rows, options } = auditPanel("t(4) noise", { seed: 1, clusters: 1000 });
  const [strict, lax] = await Promise.all(
    [1e-6, 0.99].map((alpha) =>
      run(
        rows.map((row) => (row.g === "c3" && row.t === 2 ? { ...row, y: row.y + 30 } : row)),
        { ...options, alpha },
      ),
    ),
  );
  expect(strict.records).toEqual([]);
  expect(lax.records.map(({ id }) => id)).toContain("c3");
});
