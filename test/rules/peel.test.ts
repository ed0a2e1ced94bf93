import { describe, expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { expectClose, random } from "../support/index.js";

const SIZE = 3;

/** 200 clusters. If `spoilt`, unit 0 is off by 100,000 and units 1 to 20 by 14 standard deviations. */
function data(model: string, unit: string, spoilt: boolean) {
  const { normal, uniform } = random(11);
  const poisson = (mean: number) => {
    let count = 0;
    for (let left = mean + Math.log(uniform()); left > 0; left += Math.log(uniform())) count++;
    return count;
  };
  const [rows, planted] = [[], new Set<string>()];
  for (let g = 0; g < 200; g++) {
    const level = model === "mixed" ? normal() : 0;
    for (let i = 0; i < SIZE; i++) {
      const x = normal();
      const mean = Math.exp(2 + 0.3 * x);
      const deviation = model === "poisson" ? Math.sqrt(mean) : model === "mixed" ? Math.SQRT2 : 1;
      let y = model === "poisson" ? poisson(mean) : x + level + normal();
      if (spoilt && g <= 20 && (unit === "cluster" || i === 0)) {
        y += g === 0 ? 100_000 : Math.round(14 * deviation);
        planted.add(unit === "row" ? String(rows.length + 1) : `g${g}`);
      }
      rows.push({ g: `g${g}`, x, y, z: normal() });
    }
  }
  return { rows, planted: [...planted] };
}

const MODELS = {
  linear: { formula: "y ~ x", cluster: "g" },
  mixed: { formula: "y ~ x + (1 | g)" },
  poisson: { formula: "y ~ x", cluster: "g", family: "poisson" },
  responses: { formula: "cbind(y, z) ~ x", cluster: "g" },
};

describe.each(Object.keys(MODELS).flatMap((model) => ["cluster", "row"].map((unit) => [model, unit])))(
  "%s by %s",
  (model, unit) => {
    const options = { ...MODELS[model], unit };
    const { rows, planted } = data(model, unit, true);
    const without = (ids: string[]) => rows.filter((row, i) => !ids.includes(unit === "row" ? String(i + 1) : row.g));

    test("one gross unit does not hide twenty, and each unit has one record", async () => {
      const { records, summary } = await check(rows, { ...options, peel: true, all: true });
      const flagged = records.filter((record) => record.flagged).map(({ id }) => id);
      expect(flagged).toEqual(expect.arrayContaining(planted));
      expect(flagged.length).toBeLessThanOrEqual(planted.length + 4);
      const units = unit === "row" ? rows.length : 200;
      expect([records.length, new Set(records.map(({ id }) => id)).size, summary.units]).toEqual([units, units, units]);
      expect(summary.peel.setAside).toBe(flagged.length);
      const { coefficients, standardErrors } = (await check(without(flagged), options)).summary;
      expectClose(summary, { coefficients, withoutFlagged: { coefficients, standardErrors } }, 1e-4, 0.01);
    });

    test("a run without peeling points to it", async () => {
      expect((await check(rows, options)).summary.warnings.join()).toContain("--peel");
    });

    test("peeling adds no flag to clean data", async () => {
      const clean = data(model, unit, false).rows;
      const [plain, peeled] = [await check(clean, options), await check(clean, { ...options, peel: true })];
      expect(peeled.records.map(({ id }) => id)).toEqual(plain.records.map(({ id }) => id));
      expect(peeled.summary.warnings).toEqual([]);
    });
  },
);

test("a unit that was set aside has the change that putting it back makes", async () => {
  const { rows } = data("linear", "cluster", true);
  const { records, summary } = await check(rows, { ...MODELS.linear, peel: true });
  const back = rows.filter(({ g }) => g === "g5" || !records.some(({ id }) => id === g));
  const { x } = (await check(back, MODELS.linear)).summary.coefficients;
  expect(summary.coefficients.x + records.find(({ id }) => id === "g5").dfbeta.x).toBeCloseTo(x, 9);
});

test("without peeling, withoutFlagged is a new fit, and masking is told at any alpha", async () => {
  const { rows } = data("linear", "cluster", true);
  const { records, summary } = await check(rows, { ...MODELS.linear, alpha: 0.3 });
  const rest = rows.filter(({ g }) => !records.some(({ id }) => id === g));
  const { coefficients, standardErrors } = (await check(rest, MODELS.linear)).summary;
  expectClose(summary.withoutFlagged, { coefficients, standardErrors }, 1e-7);
  expect(summary.warnings.join()).toContain("--peel");
});

test.each(["y ~ x", "cbind(y, z) ~ x"])("%s: clean data sets get a flag about one time in twenty", async (formula) => {
  let alarms = 0;
  for (let seed = 0; seed < 60; seed++) {
    const { normal } = random(seed);
    const rows = Array.from({ length: 60 }, () => ({ x: normal(), y: normal(), z: normal() }));
    if ((await check(rows, { formula, peel: true })).summary.flagged > 0) alarms++;
  }
  // The 99th percentile of a binomial law with 60 trials at 5%.
  expect(alarms).toBeLessThanOrEqual(7);
});

test.each([
  ["GEE", { ...MODELS.poisson, method: "gee", correlation: "exchangeable" }],
  ["a mixed model", { formula: "y ~ x + (1 | g)", family: "poisson" }],
])("in counts under %s, peeling finds the spoilt clusters alone, and fits the rest", async (_, options) => {
  // One row of a cluster is spoilt, since a random intercept would take up a shift of them all.
  const rows = data("poisson", "row", true).rows.map((row) => ({ ...row, y: Math.min(row.y, 3000) }));
  const { records, summary } = await check(rows, { ...options, peel: true });
  const flagged = records.map(({ id }) => id);
  const planted = flagged.filter((id) => Number(id.slice(1)) <= 20);
  expect(planted).toHaveLength(21);
  expect(flagged.length).toBeLessThanOrEqual(planted.length + 4);
  const { coefficients } = (
    await check(
      rows.filter(({ g }) => !flagged.includes(g)),
      options,
    )
  ).summary;
  expectClose(summary.coefficients, coefficients, 1e-4, 0.01);
});
