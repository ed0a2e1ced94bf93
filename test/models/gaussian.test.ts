import { expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
// From lm, lme4's lmer, and nlme's gls and lme, with tight tolerances, on the data of seed 11.
import fits from "../fixtures/gaussian-fits.json" with { type: "json" };
import { expectClose, random } from "../support/index.js";
import { CASES } from "./cases.js";

test.each(Object.entries(CASES))("%s agrees with R", async (name, { data, options }) => {
  const { summary } = await check(data(11, 40), options);
  const { logLikelihood, ...estimates } = fits[name];
  expect(summary.converged).toBe(true);
  expectClose(summary, { logLikelihood }, 1e-8);
  expectClose(summary, estimates, 1e-4, 0.01);
});

test.each(Object.entries(CASES))("%s converges on any seed", async (_, { data, options }) => {
  for (let seed = 100; seed < 125; seed++)
    expect((await check(data(seed), options)).summary.converged, `seed ${seed}`).toBe(true);
});

// In a balanced one-way layout REML gives the analysis-of-variance estimates.
test.each([1e-2, 1, 1e3, 1e6])("a between-cluster deviation of %d keeps both variances", async (deviation) => {
  const { normal } = random(5);
  const [clusters, size] = [40, deviation < 1 ? 30_000 / 4 : 6];
  const groups = Array.from({ length: clusters }, () =>
    ((level) => Array.from({ length: size }, () => level + normal()))(deviation * normal()),
  );
  const mean = (values) => values.reduce((a, b) => a + b) / values.length;
  const squares = (values) => ((centre) => values.reduce((sum, value) => sum + (value - centre) ** 2, 0))(mean(values));
  const within = mean(groups.map(squares)) / (size - 1);
  const between = squares(groups.map(mean)) / (clusters - 1) - within / size;
  const { summary } = await check(
    groups.flatMap((values, g) => values.map((y) => ({ g, y }))),
    { formula: "y ~ 1 + (1 | g)", threads: 1 },
  );
  expectClose(summary, { dispersion: within, randomEffects: [{ covariance: [[between]] }] }, 1e-4);
});

test("exchangeable errors may be negatively correlated", async () => {
  const { normal } = random(6);
  const pairs = Array.from({ length: 200 }, () =>
    ((shared) => [shared + 0.5 * normal(), -shared + 0.5 * normal()])(normal()),
  );
  const rows = pairs.flatMap((pair, g) => pair.map((y) => ({ g, y })));
  const mean = rows.reduce((sum, { y }) => sum + y, 0) / 400;
  // The maximum-likelihood estimate for pairs is the intraclass correlation.
  const rho =
    (2 * pairs.reduce((sum, [a, b]) => sum + (a - mean) * (b - mean), 0)) /
    rows.reduce((sum, { y }) => sum + (y - mean) ** 2, 0);
  const { summary } = await check(rows, { formula: "y ~ 1", cluster: "g", correlation: "exchangeable", method: "ml" });
  expectClose(summary.correlation, { rho }, 1e-6);
});

test("a response that is constant within clusters is a perfect fit", async () => {
  const rows = Array.from({ length: 60 }, (_, i) => ({ g: i % 12, y: Math.sin(i % 12) }));
  await expect(check(rows, { formula: "y ~ 1 + (1 | g)" })).rejects.toMatchObject({ code: "PERFECT_FIT" });
});
