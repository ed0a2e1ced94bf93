import { describe, expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { addToPool, POOL_BINS, poolShare, Reference } from "../../src/nulls/bootstrap/reference.js";
import { simulated } from "../support/generalised.js";
import { expectClose, expectSameRecords, random } from "../support/index.js";
import { panel, visits } from "../support/panel.js";

const run = async (rows: any[], options: object): Promise<any[]> =>
  (await check(rows, { all: true, threads: 1, ...options } as any)).records;
const mean = (values: number[]) => values.reduce((a, b) => a + b, 0) / values.length;

const LINEAR = { formula: "y ~ x + u", cluster: "g" };
const MIXED = { formula: "y ~ x + u + (1 | g)" };
const GAUSSIAN: Record<string, [any[], object]> = {
  "linear, weighted": [panel(1), { ...LINEAR, weights: "w" }],
  "linear, rows": [panel(1, 6), { ...LINEAR, unit: "row" }],
  "random slope": [panel(2), { formula: "y ~ x + u + (t | g)" }],
  nested: [panel(3), { formula: "y ~ x + u + (1 | g/a/b)" }],
  "mixed, rows": [panel(2, 6), { ...MIXED, unit: "row" }],
  ar1: [panel(4), { ...LINEAR, time: "t", correlation: "ar1" }],
  exchangeable: [panel(4), { ...LINEAR, correlation: "exchangeable" }],
  unstructured: [visits(1), { ...LINEAR, time: "t", correlation: "unstructured" }],
};

test.each(Object.entries(GAUSSIAN))("moments agree with the closed form: %s", async (_, [rows, options]) => {
  const samples = 2000;
  const records = await run(rows, { ...options, bootstrap: samples, measures: ["covtrace"] });
  for (const {
    bootstrap: { fixed },
    covtrace,
    cscd1,
    scaledCook,
  } of records) {
    expect(Math.abs(fixed.mean - covtrace / 3)).toBeLessThan((4.5 * fixed.deviation) / Math.sqrt(samples));
    // For χ² on one degree of freedom, the worst case, the deviation has a relative error of √(3.5 / samples).
    expect(Math.abs(cscd1 - scaledCook)).toBeLessThan(4.5 * Math.sqrt(3.5 / samples) * (1 + Math.abs(scaledCook)));
  }
});

describe.each(["binomial", "poisson", "gamma"])("%s", (family) => {
  test.each([
    ["clusters", { formula: "y ~ x", cluster: "g" }, 0],
    ["rows", { formula: "y ~ x", cluster: "g", unit: "row" }, 0],
    ["mixed", { formula: "y ~ x + (1 | g)" }, 0.7],
  ])("the draws are as large as distances under the model: %s", async (_, options, deviation) => {
    const records = await run(simulated(1, family, { clusters: 100, size: 4, deviation }), {
      ...options,
      family,
      link: family === "binomial" ? "logit" : "log",
      // All units share the resampled draws, and those of single rows have the longest tail.
      bootstrap: "unit" in options ? 300 : 30,
    });
    const observed = mean(records.map(({ cook }) => cook));
    for (const design of ["fixed", "random"])
      expect(Math.abs(Math.log(mean(records.map(({ bootstrap }) => bootstrap[design].mean)) / observed))).toBeLessThan(
        0.6,
      );
  });
});

test("a reference follows the definitions, and leaves out failed draws", () => {
  const reference = new Reference(Float64Array.of(9, 1, NaN, 2, 4));
  expectClose(reference, { mean: 4, deviation: Math.sqrt(38 / 3), median: 3, mstd: 1.4826 * 1.5 }, 1e-12);
  expect([0, 2, 9].map((cook) => reference.below(cook))).toEqual([0, 0.5, 1]);
});

test("the pool gives the share that counting every draw gives", () => {
  const [{ normal }, pool] = [random(1), new Float64Array(POOL_BINS)];
  const scaled = [1, 5, 100].flatMap((scale) => {
    const reference = new Reference(new Float64Array(2000).map(() => scale * (normal() ** 2 + normal() ** 2)));
    addToPool(pool, reference, false);
    return [...reference.draws.map((draw) => reference.scaled(draw, false))];
  });
  for (const at of [-2, -0.5, 0, 1, 4, 1e9])
    expect(poolShare(pool)(at)).toBeCloseTo(mean(scaled.map((value) => Number(value <= at))), 2);
});

test("pA is near one less the p-value, pB follows cscd1, and pC counts the other units", async () => {
  const records = await run(panel(1, 60), { ...MIXED, bootstrap: 1000 });
  for (const record of records) {
    const others = records.filter((other) => other !== record);
    expect(Math.abs(record.pA - (1 - record.pValue))).toBeLessThan(0.08);
    expect(record.pC).toBeCloseTo(mean(others.map(({ cook }) => Number(cook <= record.cook))), 12);
    expect(others.filter(({ cscd1, pB }) => cscd1 < record.cscd1 && pB > record.pB)).toEqual([]);
  }
});

test("resampled covariates expose a unit of high leverage that fits", async () => {
  const rows = panel(1, 60).map((row) => (row.g === "g0" ? { ...row, u: row.u + 8, y: row.y + 8 } : row));
  const records = await run(rows, { ...MIXED, bootstrap: 300, measures: ["perturbation"] });
  const { bootstrap, scd1, cook, perturbation } = records.find(({ id }) => id === "g0");
  expect(bootstrap.fixed.mean).toBeGreaterThan(5 * bootstrap.random.mean);
  expect(perturbation).toBeGreaterThan(3 * bootstrap.random.perturbation);
  expect(scd1).toBeCloseTo((cook - bootstrap.random.mean) / bootstrap.random.deviation, 9);
});

test.each([
  ["linear", LINEAR],
  ["mixed", MIXED],
])(
  "refits give nearly the first-order draws: %s",
  async (_, model) => {
    const options = { ...model, bootstrap: 120, all: false, top: 2 };
    const [first, exact] = [await run(panel(1, 40), options), await run(panel(1, 40), { ...options, exact: true })];
    first.forEach(({ bootstrap }, i) => {
      for (const design of ["fixed", "random"]) {
        const [a, b] = [bootstrap[design], exact[i].bootstrap[design]];
        expect(b.mean).not.toBe(a.mean);
        expect(b.samples).toBeGreaterThan(110);
        expect(Math.abs(a.mean - b.mean)).toBeLessThan((4 * Math.hypot(a.deviation, b.deviation)) / Math.sqrt(120));
      }
    });
  },
  60_000,
);

test.each([
  ["mixed", MIXED],
  ["nested, with tied covariates", { formula: "y ~ u + (1 | g/a)" }],
  ["a slope that is not a fixed effect", { formula: "y ~ u + (t | g)" }],
  ["subgroups, with tied covariates", { formula: "y ~ u + (1 | g)", unit: "a" }],
])("row order changes nothing: %s", async (_, model) => {
  const [rows, options] = [panel(5, 20).map((row) => ({ ...row, y: Math.round(row.y) })), { ...model, bootstrap: 20 }];
  const drawn = (records: any[]) =>
    records.map(({ id, cscd1, cscd2, scd1, scd2, pA, pC }) => ({ id, cscd1, cscd2, scd1, scd2, pA, pC }));
  expectSameRecords(drawn(await run(random(1).shuffled(rows), options)), drawn(await run(rows, options)), 1e-4);
});

test.each(["cscd1", "scd2"])("ranking by %s flags its largest values", async (rankBy) => {
  const records = await run(panel(1, 30), { ...MIXED, bootstrap: 50, rankBy, top: 3 });
  const flags = records.sort((a, b) => b[rankBy] - a[rankBy]).map(({ flagged }) => flagged);
  expect(flags).toEqual(flags.map((_, i) => i < 3));
});

test("GEE, and a scaled ranking without draws, are refused", async () => {
  const gee = { formula: "y ~ x", cluster: "g", family: "poisson", correlation: "exchangeable", bootstrap: 20 };
  await expect(run(simulated(1, "poisson"), gee)).rejects.toMatchObject({ code: "UNSUPPORTED_MODEL" });
  await expect(run(panel(1), { ...MIXED, rankBy: "cscd1", top: 1 })).rejects.toThrow("needs --bootstrap");
});

test("worker threads, which start at 200,000 rows, change nothing", async () => {
  const { normal } = random(1);
  const rows = Array.from({ length: 200_000 }, (_, i) => ({ g: i % 2000, x: normal(), y: normal() }));
  const options = { formula: "y ~ x", cluster: "g", bootstrap: 10, all: false, top: 20 };
  const alone = await run(rows, options);
  expect(alone[0].bootstrap.fixed.samples).toBe(10);
  expectSameRecords(await run(rows, { ...options, threads: 2 }), alone, 1e-8);
}, 60_000);
