import { inverse, Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { quadratic } from "../support/brute-force.js";
import { expectUniform } from "../support/calibration.js";
import { expectClose, expectSameRecords, random } from "../support/index.js";
import { CURVES, penalised, unitsOf, wavy } from "../support/penalised.js";

const FORMULA = "y ~ x + u + s(t)";
const MIXED = `${FORMULA} + (1 | g)`;
const correlated = (correlation: string) => ({ formula: FORMULA, cluster: "g", correlation, time: "t" });
const MODELS: [string, any, any[]][] = [
  ["independent rows", { formula: FORMULA, cluster: "g" }, wavy(1, { clusters: 6 })],
  ["a random intercept and weights", { formula: MIXED, weights: "w" }, wavy(2, { clusters: 6 })],
  ["random slopes", { formula: `${FORMULA} + (t | g)` }, wavy(3, { clusters: 6 })],
  ["a given lambda", { formula: MIXED, lambda: 3 }, wavy(4, { clusters: 6 })],
  ["ar1", correlated("ar1"), wavy(5, { clusters: 6 })],
  ["exchangeable", correlated("exchangeable"), wavy(6, { clusters: 6 })],
  ["unstructured", correlated("unstructured"), wavy(7, { clusters: 12, times: [0, 1, 3, 4] })],
  [
    "a knot at every row",
    { formula: MIXED },
    wavy(8, { clusters: 3 }).map((row) => ({ ...row, t: row.t + row.g / 4 })),
  ],
];
const atKnots = ({ knots, points }) => points.filter(({ time }) => knots.includes(time));

describe.each(MODELS)("s(t) with %s", (_, options, rows) => {
  test.each(["cluster", "row"])("agrees with dense penalised refits without each %s", async (unit) => {
    const measures = ["cookWhole", "dfit", "parametricLeverage", "outlierTest"];
    const { summary, records } = await check(rows, { ...options, unit, measures, all: true });
    const { times, z, y, precision, fit, without, information, estimate } = penalised(rows, summary, !!options.weights);
    const covariance = inverse(information);
    expect(summary.converged).toBe(true);
    if (options.lambda) expect(summary.lambda).toBe(options.lambda);
    const curve = times.map((time, j) => ({
      time,
      value: estimate.get(2 + j, 0),
      standardError: Math.sqrt(covariance.get(2 + j, 2 + j)),
    }));
    expectClose(atKnots(summary.curve), curve, 1e-6, 0.1);
    expectClose(summary.effectiveDf, covariance.mmul(z.transpose().mmul(precision).mmul(z)).trace(), 1e-6);

    // Hβ = WₓX(XᵀWₓX)⁻¹XᵀWₓ, where Wₓ is what the curve leaves of V⁻¹.
    const last = z.columns - 1;
    const [x, pn] = [z.subMatrixColumn([0, 1]), precision.mmul(z.subMatrix(0, z.rows - 1, 2, last))];
    const wx = Matrix.sub(
      precision,
      pn.mmul(inverse(information.subMatrix(2, last, 2, last))).mmul(pn.transpose()),
    ).mmul(x);
    const parametric = x.transpose().mmul(wx);
    const leverages = wx.mmul(inverse(parametric)).mmul(wx.transpose()).diag();

    const units = [...unitsOf(rows, unit)].slice(0, 8);
    const expected = units.map(([id, own]) => {
      const shift = Matrix.sub(estimate, without(own).estimate);
      // Theorem 3.2: a mean of their own for the unit's rows is the same as deleting them.
      const shifted = fit(
        precision,
        y,
        new Matrix(rows.map((_, i) => [...z.getRow(i), ...own.map((j) => +(i === j))])),
      );
      expectClose(shifted.estimate.to1DArray().slice(0, z.columns), Matrix.sub(estimate, shift).to1DArray(), 1e-7, 1);
      const added = own.map((_, j) => z.columns + j);
      const means = shifted.estimate.subMatrixRow(added);
      const places = own.map((i) => times.indexOf(rows[i].t));
      return {
        id,
        dfbeta: { x: shift.get(0, 0), u: shift.get(1, 0) },
        cook: quadratic(shift.subMatrixRow([0, 1]), parametric) / 2,
        cookWhole: quadratic(shift, information) / z.columns,
        dfit: Math.max(...places.map((j) => Math.abs(shift.get(2 + j, 0)) / curve[j].standardError)),
        parametricLeverage: own.reduce((sum, i) => sum + leverages[i], 0),
        outlierTest: {
          df: own.length,
          statistic: quadratic(means, inverse(inverse(shifted.information).selection(added, added))),
        },
      };
    });
    expectSameRecords(
      records.filter(({ id }) => units.some(([own]) => own === id)),
      expected,
      1e-5,
    );
  });
});

test("REML on quantile knots agrees with mgcv's cubic regression spline", async () => {
  const { summary } = await check(CURVES.data, { formula: "y ~ x + s(t)" });
  const { x, dispersion, effectiveDf, value, standardError } = CURVES.smooth;
  // The fixture's degrees of freedom leave out x.
  expectClose(summary, { coefficients: { x }, dispersion, effectiveDf: effectiveDf + 1 }, 1e-4);
  expectClose(
    atKnots(summary.curve),
    value.map((at, j) => ({ value: at, standardError: standardError[j] })),
    1e-4,
    1,
  );
});

test("the Bonferroni bound for 382 rows is right, and only a planted row passes it", async () => {
  const rows = wavy(1, { clusters: 64 }).slice(0, 382);
  rows[96].y += 8;
  const { summary, records } = await check(rows, { formula: MIXED, unit: "row", measures: ["outlierTest"], all: true });
  // R's qchisq(0.05 / 382, 1, lower.tail = FALSE). The paper prints 14.64.
  expect(summary.outlierBound).toBeCloseTo(14.628926, 5);
  expect(records.filter(({ outlierTest }) => outlierTest.significant).map(({ id }) => id)).toEqual(["97"]);
});

test("a very large lambda gives the straight line, and REML comes near it when that is the truth", async () => {
  const rows = wavy(2, { clusters: 40, height: 0 });
  const { summary: line } = await check(rows, { formula: "y ~ x + u + t + (1 | g)" });
  const { x, u } = line.coefficients;
  const { summary: stiff } = await check(rows, { formula: MIXED, lambda: 1e15 });
  expectClose(stiff, { coefficients: { x, u }, dispersion: line.dispersion, effectiveDf: 4, converged: true }, 1e-4);
  const { summary } = await check(rows, { formula: MIXED });
  expect(summary.converged).toBe(true);
  expect(summary.effectiveDf).toBeLessThan(5.5);
});

test.each([
  ["epoch milliseconds", MIXED, (t) => 1.7e12 + 864e5 * t],
  ["a straight term beside it", `y ~ x + u + t + s(t) + (1 | g)`, (t) => t],
])("the fit is the same with %s", async (_, formula, time) => {
  const rows = wavy(3, { clusters: 20 });
  const options = { all: true, coefficients: ["x", "u"], measures: ["cookWhole"] };
  const plain = await check(rows, { ...options, formula: MIXED });
  const other = await check(
    rows.map((row) => ({ ...row, t: time(row.t) })),
    { ...options, formula },
  );
  expectSameRecords(
    other.records,
    plain.records.map(({ id, cook, cookWhole, pValue }) => ({ id, cook, cookWhole, pValue })),
    1e-4,
  );
});

test("with no parametric term, cook is that of the whole curve", async () => {
  const { records } = await check(wavy(4), { formula: "y ~ s(t) + (1 | g)", measures: ["cookWhole"], all: true });
  expect(records).toHaveLength(9);
  for (const { cook, cookWhole } of records) expectClose(cook, cookWhole, 1e-9);
});

test.each([{}, { lambda: 3 }])("--exact agrees with a new check of the other clusters, given %j", async (given) => {
  const rows = wavy(5, { clusters: 12 });
  const options = { formula: MIXED, ...given };
  const { summary, records } = await check(rows, { ...options, top: 1, exact: true });
  const rest = await check(
    rows.filter(({ g }) => String(g) !== records[0].id),
    options,
  );
  const shift = Matrix.columnVector(
    ["x", "u"].map((name) => summary.coefficients[name] - rest.summary.coefficients[name]),
  );
  const metric = inverse(inverse(penalised(rows, summary).information).subMatrix(0, 1, 0, 1));
  expectClose(records[0].cookExact, quadratic(shift, metric) / 2, 1e-3);
});

test("clean curved data at thousands of times has uniform p-values under s(t), and flags under a line", async () => {
  const { uniform, normal } = random(6);
  const rows = Array.from({ length: 500 }, (_, g) => {
    const [start, level] = [9 * uniform(), 0.5 * normal()];
    return Array.from({ length: 5 }, () => {
      const [t, x] = [start + uniform(), normal()];
      return { g, t, x, y: x + 12 * Math.exp(-2 * (t - 5) ** 2) + level + 0.5 * normal() };
    });
  }).flat();
  const { summary, records } = await check(rows, { formula: "y ~ x + s(t) + (1 | g)", all: true });
  expect(summary.curve.knots).toHaveLength(30);
  expect(summary.flagged).toBe(0);
  expectUniform(records.map(({ pValue }) => pValue));
  expect((await check(rows, { formula: "y ~ x + t + (1 | g)" })).summary.flagged).toBeGreaterThan(5);
});
