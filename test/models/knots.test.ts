import { expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { expectClose } from "../support/index.js";
import { CURVES } from "../support/penalised.js";

const { data, fits, knots } = CURVES;
const counts = { formula: "count ~ x + bs(t)", family: "poisson" };

test.each<[string, any, number]>([
  ["linear", { formula: "y ~ x + bs(t)" }, 1e-8],
  ["mixed", { formula: "y ~ x + bs(t) + (1 | g)" }, 1e-5],
  ["glm", counts, 1e-6],
  ["gee", { ...counts, cluster: "g", correlation: "exchangeable" }, 1e-3],
  ["glmm", { ...counts, formula: "count ~ x + bs(t) + (1 | g)", quadrature: 9 }, 1e-3],
])("bs(t) has R's coefficients in the %s model", async (model, options, tolerance) => {
  const { summary } = await check(data, { ...options, knots: 3 });
  expectClose(summary.coefficients, fits[model], tolerance, 1);
  // At the last knot only the last function is not zero, and it is 1.
  const { coefficients, curve } = summary;
  expectClose(curve.points.at(-1).value, coefficients["(Intercept)"] + coefficients["bs(t)6"], 1e-9, 1);
  expectClose(curve.points[0].standardError, summary.standardErrors["(Intercept)"], 1e-9);
});

test.each<[string, any]>([
  ["squares", {}],
  ["lad", { loss: "lad" }],
])("BIC picks the knots that a loop in R picks, for %s", async (name, options) => {
  const { summary } = await check(data, { formula: "y ~ x + bs(t)", ...options });
  expect(summary.curve.knots).toHaveLength(knots[name] + 2);
});

test.each<[any, RegExp]>([
  [{ formula: "y ~ bs(t)", lambda: 1 }, /--lambda is the penalty of s\(\)/],
  [{ formula: "y ~ t", knots: 1 }, /--knots is for/],
  [{ formula: "y ~ s(floor(t / 6))" }, /only 2 distinct values/],
  [{ formula: "y ~ s(t)", loss: "huber" }, /Use bs\(\)/],
])("%j is refused with a remedy", async (options, message) => {
  await expect(check(data, options)).rejects.toThrow(message);
});
