// A default run skips the p-values of typical units, and `all` skips none. Both must come to the same verdicts.
import { describe, expect, test } from "vitest";
import { generator, simulate } from "../../bench/simulate.js";
import { check, type CheckOptions } from "../../pipelines/index.js";
import { SCREEN_LEVELS, studentisedBound } from "../../src/nulls/null-law.js";
import { quadraticFormTail } from "../../src/numerics/quadratic-form.js";
import { expectClose, expectSameRecords } from "../support/index.js";

const expit = (eta: number) => 1 / (1 + Math.exp(-eta));

/** Every `spacing`th cluster has a wrong slope. The faults are of every size, so some lie near the cutoff. */
function faulty(clusters: number, spacing: number, effect: number) {
  const { uniform, normal, gamma, poisson } = generator(clusters + spacing);
  const rows = [];
  for (let g = 0; g < clusters; g++) {
    const isFaulty = g % spacing === 0;
    const level = effect * normal();
    const [u, fault] = [normal(), isFaulty ? 1.5 * uniform() : 0];
    for (let t = 0, size = isFaulty ? 10 : 1 + Math.floor(10 * uniform()); t < size; t++) {
      const x = normal();
      const [eta, shift] = [0.4 * x + 0.2 * u + level, fault * Math.sign(x)];
      const draw = () => Number(uniform() < expit(eta - 2 - 5 * shift));
      const hits = draw() + draw() + draw() + draw() + draw() + draw();
      rows.push({
        ...{ g, half: t % 2, t, x, u, age: 6 * uniform(), w: 0.5 + uniform() },
        ...{ y: eta + normal() + 4 * shift, y2: u + normal(), sick: draw(), hits, misses: 6 - hits },
        ...{ count: poisson(Math.exp(eta - 1.5 * shift)), cost: Math.exp(eta - 1.8 * shift) * gamma() },
      });
    }
  }
  return rows;
}

const FAMILIES: Record<string, CheckOptions> = {
  binary: { formula: "sick ~ x + u", family: "binomial" },
  binomial: { formula: "cbind(hits, misses) ~ x + u", family: "binomial" },
  Poisson: { formula: "count ~ x + u", family: "poisson" },
  gamma: { formula: "cost ~ x + u", family: "gamma", link: "log" },
};
const LINEAR = { formula: "y ~ x + u" };
const GEE = { method: "gee", correlation: "exchangeable" } as const;
const mixed = (model: CheckOptions, term = "(1 | g)") => ({ ...model, formula: `${model.formula} + ${term}` });

const MODELS: Record<string, CheckOptions> = {
  linear: LINEAR,
  weighted: { ...LINEAR, weights: "w" },
  "random intercept": mixed(LINEAR),
  "random slope": mixed(LINEAR, "(t | g)"),
  "nested effects": mixed(LINEAR, "(1 | g/half)"),
  "subgroups of a mixed model": { ...mixed(LINEAR, "(1 | g/half)"), unit: "half" },
  "rows of a mixed model": { ...mixed(LINEAR), unit: "row" },
  "absorbed effects": { formula: "y ~ x + age | g + t", weights: "w" },
  "crossed effects": mixed(mixed(LINEAR), "(1 | t) + (1 | half)"),
  "absorbed effects on counts": { formula: "count ~ x | g + t", family: "poisson" },
  exchangeable: { ...LINEAR, correlation: "exchangeable" },
  ar1: { ...LINEAR, correlation: "ar1", time: "t" },
  unstructured: { ...LINEAR, correlation: "unstructured", time: "t", where: "t < 4" },
  "two responses": { formula: "cbind(y, y2) ~ x + u" },
  "smoothing spline": mixed({ formula: "y ~ x + s(age)" }),
  "regression spline": { formula: "y ~ x + bs(age)" },
  Huber: { ...LINEAR, loss: "huber" },
  "least absolute deviations": { ...LINEAR, loss: "lad" },
  "Gaussian GEE": { ...LINEAR, ...GEE },
  ...Object.fromEntries(
    Object.entries(FAMILIES).flatMap(([name, model]) => [
      [`${name} GLM`, model],
      [`${name} mixed model`, mixed(model)],
    ]),
  ),
  "probit GLM": { ...FAMILIES.binary, link: "probit" },
  "binomial GEE": { ...FAMILIES.binomial, ...GEE },
  "gamma GEE": { ...FAMILIES.gamma, ...GEE },
  "one coefficient of a Poisson GLM": { ...FAMILIES.Poisson, coefficients: ["x"] },
  "binomial rows": { ...FAMILIES.binomial, unit: "row" },
  "Poisson rows": { ...FAMILIES.Poisson, unit: "row" },
  "gamma rows": { ...FAMILIES.gamma, unit: "row" },
};

async function expectSameVerdicts(rows: object, options: CheckOptions) {
  const [screened, all] = [await check(rows, options), await check(rows, { ...options, all: true })];
  const flagged = all.records.filter(({ flagged }) => flagged);
  expect(flagged.length).toBeGreaterThan(1);
  expectSameRecords(screened.records, flagged, 1e-9);
  // Each is judged against its own size, however small.
  const tails = (records: any[]) => Object.fromEntries(records.map(({ id, pValue, qValue }) => [id, [pValue, qValue]]));
  expectClose(tails(screened.records), tails(flagged), 1e-9);
  expectClose(screened.summary, all.summary, 1e-9);
  expect(screened.summary.warnings).toEqual(all.summary.warnings);
}

describe.each([
  ["a few faults", 1000, 60, {}],
  ["so many faults that the cutoff nears the screen", 300, 10, { alpha: 0.3 }],
])("with %s", (_, clusters, spacing, rule) => {
  test.each(Object.entries(MODELS))("screening changes nothing: %s", async (_, model) => {
    const isCorrelated = model.formula.includes("|") || model.correlation !== undefined;
    const rows = faulty(clusters, spacing, isCorrelated ? 0.5 : 0);
    await expectSameVerdicts(rows, { cluster: "g", threads: 1, ...model, ...rule });
  });
});

test.each([30, 45, 100, 400, 1000])(
  "with %i degrees of freedom, a screen passes over no p-value under its level",
  (df) => {
    const { uniform } = generator(df);
    for (let terms = 1; 6 * terms <= df; terms += Math.ceil(terms / 3))
      for (const unevenness of [0, 1, 8]) {
        const weights = Float64Array.from({ length: terms }, () => uniform() ** unevenness);
        const [sum, squares] = [1, 2].map((power) => weights.reduce((all, weight) => all + weight ** power, 0));
        for (const width of ["wide", "narrow"] as const) {
          const bound = studentisedBound(df, terms)!(width, sum, squares, 1);
          expect(quadraticFormTail(weights, terms, bound, df)).toBeGreaterThan(SCREEN_LEVELS[width]);
        }
      }
  },
);

test("screening changes nothing among a few dozen clusters", () =>
  expectSameVerdicts(faulty(60, 10, 0.5), { ...mixed(LINEAR), alpha: 0.3 }));

// For binary outcomes and counts, GEE's null widens to take in the faults above, and would leave no flag to compare.
test.each([
  ["binary, GEE", 3000],
  ["counts, GEE", 3000],
  ["overdispersed counts, GEE", 3000],
  ["drifting counts, AR(1) GEE", 2000],
])("screening changes nothing: %s", async (name, clusters) => {
  const { data, options } = simulate(name, { seed: 1, clusters, planted: 3 });
  await expectSameVerdicts(data, { ...options, threads: 1, alpha: 0.3 });
});
