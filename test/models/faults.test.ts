// A fault in the data must end in a fit that can be judged, never in an error.
import { lastValueFrom, of } from "rxjs";
import { describe, expect, test } from "vitest";
import { generator } from "../../bench/simulate.js";
import type { CheckOptions } from "../../pipelines/index.js";
import { accumulate, groupClusters } from "../../src/index.js";
import { Nodes } from "../../src/nulls/tails/nodes.js";

/** Yearly visits of people who age a year at a time, so that a slope on age can take up a bad last year. */
function panel(seed: number, clusters = 150) {
  const { normal, uniform, poisson, gamma } = generator(seed);
  return Array.from({ length: clusters }, (_, g) => {
    const [level, born, group] = [1.2 * normal(), 25 + Math.floor(35 * uniform()), g % 2];
    return Array.from({ length: g < 3 ? 5 : 1 + Math.floor(5 * uniform()) }, (_, i) => {
      const [t, age] = [4 - i, born + 4 - i];
      const mean = Math.exp(level + 0.02 * (age - 40) + 0.3 * group);
      const hits = Array.from({ length: 8 }, () => Number(uniform() < mean / (4 + mean))).reduce((a, b) => a + b);
      return { g, t, age, group, count: poisson(mean), cost: (mean * (gamma() + gamma())) / 2, hits, misses: 8 - hits };
    });
  }).flat();
}
type Row = ReturnType<typeof panel>[number];

const scaled = (row: Row): Row => ({ ...row, count: 100 * row.count, cost: 100 * row.cost, hits: 100 * row.hits });
const isSpoilt = ({ g, t }: Row) => g < 3 && t === 2;
const FAULTS: Record<string, (row: Row) => Row> = {
  "the last year times 100": (row) => (row.t === 4 ? scaled(row) : row),
  "a middle year times 100": (row) => (row.t === 2 ? scaled(row) : row),
  "clusters times 100": (row) => (row.g < 3 ? scaled(row) : row),
  "a covariate times 100": (row) => (isSpoilt(row) ? { ...row, age: 100 * row.age } : row),
  "a fill of 9999": (row) => (isSpoilt(row) ? { ...row, count: 9999, cost: 9999, hits: 9999 } : row),
};
const FAMILIES: Record<string, CheckOptions> = {
  Poisson: { formula: "count ~ age + group", family: "poisson" },
  binomial: { formula: "cbind(hits, misses) ~ age + group", family: "binomial" },
  gamma: { formula: "cost ~ age + group", family: "gamma", link: "log" },
};
const MODELS = Object.entries(FAMILIES).flatMap(([name, model]): [string, CheckOptions][] => [
  [`${name} GLM`, model],
  [`${name} random intercept`, { ...model, formula: `${model.formula} + (1 | g)` }],
  [`${name} random slope`, { ...model, formula: `${model.formula} + (t | g)` }],
  ...(["exchangeable", "ar1", "unstructured"] as const).map((correlation): [string, CheckOptions] => [
    `${name} GEE, ${correlation}`,
    { ...model, method: "gee", correlation, ...(correlation !== "exchangeable" && { time: "t" }) },
  ]),
]);
const fitOf = async (rows: Row[], { formula, time, ...fit }: CheckOptions) =>
  (await lastValueFrom(of(rows).pipe(groupClusters({ formula, cluster: "g", time }), accumulate(fit)))).summary;

describe.each(Object.entries(FAULTS))("with %s", (_, spoil) => {
  test.each(MODELS)("there is a fit: %s", async (_, model) => {
    const { coefficients, standardErrors } = await fitOf(panel(1).map(spoil), model);
    for (const value of [...Object.values(coefficients), ...Object.values(standardErrors)])
      expect(Math.abs(value)).toBeLessThan(1e3);
  });
});

test("where the effects dwarf the counts' noise, a group's error is that of a difference of two means", async () => {
  const model = { formula: "count ~ age + group + (1 | g)", family: "poisson" } as const;
  const { randomEffects, standardErrors, clusters } = await fitOf(
    panel(2).map(FAULTS["the last year times 100"]),
    model,
  );
  const deviation = Math.sqrt(randomEffects[0].covariance[0][0]);
  expect(deviation).toBeGreaterThan(10);
  // Known levels would give 2σ/√n. Clusters of zeros only bound theirs, which adds a little.
  const ratio = standardErrors.group / ((2 * deviation) / Math.sqrt(clusters));
  expect(ratio).toBeGreaterThanOrEqual(1);
  expect(ratio).toBeLessThan(1.25);
});

test("the astronomic means that such a fit can draw still have a table of outcomes", () => {
  const nodes = new Nodes();
  nodes.of({ kind: "count", mean: 1e40, variance: 1e40, trials: Infinity });
  expect(nodes.probabilities.subarray(0, nodes.count).reduce((a, b) => a + b)).toBeCloseTo(1, 9);
});
