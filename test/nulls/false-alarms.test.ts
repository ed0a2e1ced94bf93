// The quick part of the benchmark `false-alarms`.
import { describe, expect, test } from "vitest";
import { DESIGNS, simulate } from "../../bench/simulate.js";
import { check } from "../../pipelines/index.js";
import { expectNoExcess, expectUniform } from "../support/calibration.js";
import { random } from "../support/index.js";

describe.each(Object.keys(DESIGNS).filter((name) => !name.includes("planted")))("%s", (name) => {
  test("clean data has no more small p-values than chance gives, and no flag", async () => {
    const { data, options } = simulate(name, { seed: 1, clusters: 1200 });
    const { records, summary } = await check(data, { ...options, all: true });
    const pValues = records.map(({ pValue }) => pValue);
    for (const level of [0.1, 0.01, 0.001]) expectNoExcess(pValues, level);
    if (options.family === "gamma" || options.family === "gaussian") expectUniform(pValues);
    expect(summary).toMatchObject({ flagged: 0, converged: true, warnings: [] });
  });
});

test.each(["binary rows", "gamma rows"])("200,000 clean %s raise no flag", async (name) => {
  const { data, options } = simulate(name, { seed: 1, clusters: 20_000 });
  expect((await check(data, options)).summary.flagged).toBe(0);
});

test.each([
  "binary, GLM",
  "binary, mixed",
  "binary, GEE",
  "counts, GLM",
  "counts, mixed, planted slopes",
  "counts, GEE",
  "gamma, GLM",
  "gamma, mixed",
])("a planted cluster is found: %s", async (name) => {
  const { data, options } = simulate(name, { seed: 2, clusters: 3000, planted: 1 });
  // A random intercept absorbs most of a shift, so there it is looked for in the intercept alone.
  const coefficients = name.endsWith("mixed") ? ["(Intercept)"] : undefined;
  expect((await check(data, { ...options, coefficients })).records[0]).toMatchObject({ id: "1", flagged: true });
});

// Measured: the default options find 12, 6, 1, 12 and 12 of the twelve. A random intercept absorbs most of a shift in
// binary outcomes or counts, so those two floors are low, as docs/performance.md reports. The intercept alone finds 12
// and 9 of them.
test.each([
  ["gaussian, mixed", "the default options", 12],
  ["binary, mixed", "the default options", 6],
  ["counts, mixed", "the default options", 1],
  ["counts, mixed, planted slopes", "the default options", 12],
  ["gamma, mixed", "the default options", 12],
  ["binary, mixed", "the intercept alone", 12],
  ["counts, mixed", "the intercept alone", 9],
])("%s, with %s: at least %d of 12 planted clusters are found", async (name, target, least) => {
  const chosen = target === "the intercept alone" ? { coefficients: ["(Intercept)"] } : {};
  let [found, falsely] = [0, 0];
  for (const seed of [1, 2, 3]) {
    const { data, options, isPlanted } = simulate(name, { seed, clusters: 3000, planted: 4 });
    const { records } = await check(data, { ...options, ...chosen });
    found += records.filter(isPlanted).length;
    falsely += records.filter((record) => !isPlanted(record)).length;
  }
  expect(found).toBeGreaterThanOrEqual(least);
  // At a rate of 5%, 0.75 false flags are expected, and four or more have a chance under 1%. Wrong slopes pull so small
  // a fit far enough to make sound clusters look wrong, and there 7 are measured.
  expect(falsely).toBeLessThanOrEqual(name.endsWith("slopes") ? 7 : 3);
});

test.each(["counts, GLM", "binary, mixed", "gamma, GEE"])(
  "simulated p-values depend on the seed, and not on the order of rows: %s",
  async (name) => {
    const { data, options } = simulate(name, { seed: 3, clusters: 60, planted: 1 });
    const pValues = async (rows, seed) =>
      (await check(rows, { ...options, all: true, seed })).records
        .sort((a, b) => Number(a.id) - Number(b.id))
        .map(({ pValue }) => pValue);
    const first = await pValues(data, 1);
    const shuffled = await pValues(random(1).shuffled(data.toArray().map((row) => row.toJSON())), 1);
    first.forEach((value, i) => expect(shuffled[i] / value).toBeCloseTo(1, 4));
    expect(await pValues(data, 2)).not.toEqual(first);
  },
);

test.each(["row", "t"])("GEE's p-values hold for deletion by %s", async (unit) => {
  const { data, options } = simulate("counts, GEE", { seed: 4, clusters: 300 });
  const rows = data.toArray().map((row) => ({ ...row.toJSON(), t: row.t % 2 }));
  const pValues = (await check(rows, { ...options, unit, all: true })).records.map(({ pValue }) => pValue);
  for (const level of [0.1, 0.01]) expectNoExcess(pValues, level);
  expect(pValues.filter((p) => p < 0.1).length).toBeGreaterThan(0.04 * pValues.length);
});

test("GEE with AR(1) errors can be fitted to counts with three gross clusters, and flags them", async () => {
  const { data, options, isPlanted } = simulate("drifting counts, AR(1) GEE", { seed: 1, clusters: 3000, planted: 3 });
  const { records, summary } = await check(data, options);
  expect(records.filter(isPlanted)).toHaveLength(3);
  expect(summary.converged).toBe(true);
  expect(summary.warnings.join()).toContain("it was held");
});
