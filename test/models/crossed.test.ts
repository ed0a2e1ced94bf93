import { Matrix, solve } from "ml-matrix";
import { expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { crossedPanel } from "../support/crossed.js";
import { expectClose } from "../support/index.js";

const rows = crossedPanel();

// The intercept, the two slopes and the log-likelihood, from lme4's lmer and glmer (bobyqa, tolPwrss = 1e-12).
// The negative binomial's are from a dense Laplace approximation in R with the observed information, maximised by nlminb.
test.each([
  ["y ~ x + u + (1 | store/shelf) + (u | week)", { weights: "w" }, [-0.3472325, 0.3849556, -0.05194122, -350.4925]],
  ["y ~ x + u + (1 | store) + (1 | week)", { method: "ml" }, [-0.3897705, 0.3994678, -0.06219988, -359.8978]],
  ["count ~ x + u + (1 | store/shelf)", { family: "poisson" }, [0.9455476, 0.4366775, -0.3208687, -462.2191]],
  [
    "count ~ x + u + (1 | store) + (1 | week)",
    { family: "negative-binomial" },
    [1.064286, 0.3638731, -0.3219064, -474.3028],
  ],
  ["sick ~ x + u + (1 | store) + (1 | week)", { family: "binomial" }, [-0.4899624, 0.7602661, 0.1909282, -133.726]],
])("%s agrees with R", async (formula, options: any, expected) => {
  const { summary } = await check(rows, { formula, ...options });
  expect(summary.converged).toBe(true);
  expectClose([...Object.values(summary.coefficients), summary.logLikelihood], expected, 1e-4, 0.1);
});

test.each([
  ["store", rows],
  ["week", rows],
  ["store", crossedPanel({ stores: 4, rows: 420 })],
])("deleting a %s solves the mixed model equations without it", async (cluster, data) => {
  const formula = "y ~ x + (1 | store) + (1 | week)";
  const { summary, records } = await check(data, { formula, cluster, top: 2 });
  const estimate = (some: any[]) => {
    const design = some.map((row) => [
      1,
      row.x,
      ...summary.randomEffects!.flatMap(({ group, covariance }) =>
        Array.from(
          { length: 24 },
          (_, level) => Number(row[group] === level) * Math.sqrt(covariance[0][0] / summary.dispersion),
        ),
      ),
    ]);
    const transposed = new Matrix(design).transpose();
    const ridge = Matrix.diag(design[0].map((_, j) => Number(j > 1)));
    const score = transposed.mmul(Matrix.columnVector(some.map(({ y }) => y)));
    return solve(transposed.mmul(new Matrix(design)).add(ridge), score);
  };
  for (const { id, dfbeta } of records) {
    const shift = estimate(data).sub(estimate(data.filter((row: any) => `${row[cluster]}` !== id)));
    expectClose(dfbeta, { "(Intercept)": shift.get(0, 0), x: shift.get(1, 0) }, 1e-7, 1e-3);
  }
});

test("--exact is a new Laplace fit", async () => {
  const options = {
    formula: "count ~ x + (1 | store) + (1 | week)",
    family: "poisson",
    coefficients: ["x"] as string[],
  } as const;
  const { summary, records } = await check(rows, { ...options, top: 1, exact: true });
  expect(summary.clusterColumn).toBe("store");
  const rest = await check(
    rows.filter(({ store }) => `${store}` !== records[0].id),
    { ...options, top: 1 },
  );
  const shift = (summary.coefficients.x - rest.summary.coefficients.x) / summary.standardErrors.x;
  expectClose(records[0].cookExact, shift ** 2, 1e-3);
});

test("the key that breaks a nesting is named", async () => {
  const moved = rows.map((row, i) => ({ ...row, region: i === 5 ? 0 : row.store % 4 }));
  const { summary } = await check(moved, { formula: "y ~ x + (1 | region) + (1 | store)" });
  expect(summary.warnings.join()).toContain('store is nested in region but for "5"');
});
