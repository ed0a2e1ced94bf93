// Each test plants one cluster among so many others that the fit is as good as the truth, and works out its p-value
// directly: by listing outcomes, or from the law of a sum.
import { tableFromArrays } from "apache-arrow";
import { expect, test } from "vitest";
import { generator } from "../../bench/simulate.js";
import { check } from "../../pipelines/index.js";

const expit = (x) => 1 / (1 + Math.exp(-x));
const sum = (values) => values.reduce((a, b) => a + b, 0);
const range = (count) => Array.from({ length: count }, (_, i) => i);
const LOG_FACTORIALS = range(5000).reduce((all, i) => (all.push(all[i] + Math.log(i + 1)), all), [0]);
const logFactorial = (n) => LOG_FACTORIALS[n];
const poisson = (k, mean) => Math.exp(k * Math.log(mean) - mean - logFactorial(k));
const binomial = (k, n, p) =>
  Math.exp(logFactorial(n) - logFactorial(k) - logFactorial(n - k) + k * Math.log(p) + (n - k) * Math.log(1 - p));

async function judged(planted, others, options) {
  const rows = [...planted.map((row) => ({ x: 0, ...row, g: -1 })), ...others];
  const data = tableFromArrays(
    Object.fromEntries(["g", "x", "y"].map((name) => [name, Float64Array.from(rows, (row) => row[name] ?? 0)])),
  );
  const { records, summary } = await check(data, { cluster: "g", ...options, top: 20 });
  return { record: records.find(({ id }) => id === "-1"), summary };
}

/** The error of stochastic enumeration is about 10%; a factor of 1.5 either way is well outside it. */
function expectNear(pValue, exact) {
  expect(exact).toBeLessThan(1e-4);
  expect(Math.abs(Math.log(pValue / exact)), `${pValue} against ${exact}`).toBeLessThan(Math.log(1.5));
}

test.each([
  [10, 8, 1e-2],
  [18, 10, 0.4],
  [18, 12, 0.4],
])("%d binary rows with %d events, against every outcome", async (size, events, tolerance) => {
  const { uniform, normal } = generator(size + events);
  const others = range(100_000).map((i) =>
    ((x) => ({ g: i, x, y: Number(uniform() < expit(-2.6 + 0.5 * x)) }))(normal()),
  );
  const planted = range(size).map((i) => ({ x: normal(), y: Number(i < events) }));
  const { record, summary } = await judged(planted, others, { formula: "y ~ x", family: "binomial" });
  const mean = ({ x }) => expit(summary.coefficients["(Intercept)"] + summary.coefficients.x * x);
  const [a, b, c] = [0, 1, 2].map((power) => sum(others.map((row) => mean(row) * (1 - mean(row)) * row.x ** power)));
  const means = planted.map(mean);
  const distance = (y) => {
    const [f, h] = [
      sum(y.map((value, i) => value - means[i])),
      sum(y.map((value, i) => (value - means[i]) * planted[i].x)),
    ];
    return c * f * f - 2 * b * f * h + a * h * h;
  };
  const observed = distance(planted.map(({ y }) => y));
  let exact = 0;
  for (let bits = 0; bits < 2 ** size; bits++) {
    const y = range(size).map((i) => (bits >> i) & 1);
    if (distance(y) >= observed) exact += y.reduce((all, value, i) => all * (value ? means[i] : 1 - means[i]), 1);
  }
  expect(exact).toBeLessThan(1e-5);
  expect(Math.abs(Math.log(record.pValue / exact))).toBeLessThan(tolerance);
});

test.each([
  [1, 0.3, 7],
  [8, 0.3, 14],
  [8, 500, 4330],
  [60, 0.05, 16],
  [1000, 0.03, 63],
])("%d Poisson rows of mean %d that add up to %d", async (size, mean, total) => {
  const random = generator(size);
  const others = range(mean > 1 ? 8000 : 200_000).map((i) => ({ g: i, y: random.poisson(mean) }));
  const planted = range(size).map((i) => ({ y: Math.floor((total + i) / size) }));
  const { record, summary } = await judged(planted, others, { formula: "y ~ 1", family: "poisson" });
  const fitted = size * Math.exp(summary.coefficients["(Intercept)"]);
  const exact = sum(range(total + 400).map((k) => (Math.abs(k - fitted) >= total - fitted ? poisson(k, fitted) : 0)));
  expectNear(record.pValue, exact);
});

test.each([
  [1, 9.5],
  [3, 4.7],
  [25, 1.9],
  [500, 1.17],
])("%d gamma rows at %d times their mean", async (size, ratio) => {
  const { gamma } = generator(size);
  const others = range(100_000).map((i) => ({ g: i, y: gamma() }));
  const { record, summary } = await judged(
    range(size).map(() => ({ y: ratio })),
    others,
    { formula: "y ~ 1", family: "gamma", link: "log" },
  );
  // The mean of the rows over its expectation is gamma; its density is integrated on a fine grid.
  const [shape, gap] = [size / summary.dispersion, ratio / Math.exp(summary.coefficients["(Intercept)"]) - 1];
  const grid = range(400_000).map((i) => (i + 0.5) / 10_000);
  const density = (x) => Math.exp(shape * (Math.log(x) - x + 1)) / x;
  expectNear(record.pValue, sum(grid.filter((x) => Math.abs(x - 1) >= gap).map(density)) / sum(grid.map(density)));
});

test.each([
  [12, 12],
  [40, 30],
  [400, 270],
])("a mixed model's cluster of %d binary rows with %d events", async (size, events) => {
  const { uniform, normal } = generator(size);
  const others = range(2000).flatMap((g) =>
    ((effect) => range(12).map(() => ({ g, y: Number(uniform() < expit(-2.6 + effect)) })))(0.7 * normal()),
  );
  const { record, summary } = await judged(
    range(size).map((i) => ({ y: Number(i < events) })),
    others,
    { formula: "y ~ 1 + (1 | g)", family: "binomial" },
  );
  // The score rises with the number of events, and no events at all is far less extreme.
  const [intercept, deviation] = [
    summary.coefficients["(Intercept)"],
    Math.sqrt(summary.randomEffects[0].covariance[0][0]),
  ];
  const tailAt = (z) =>
    sum(range(size - events + 1).map((k) => binomial(events + k, size, expit(intercept + deviation * z))));
  expectNear(
    record.pValue,
    sum(
      range(200).map((i) =>
        ((z) => (0.05 * tailAt(z) * Math.exp((-z * z) / 2)) / Math.sqrt(2 * Math.PI))(i * 0.05 - 1),
      ),
    ),
  );
});

test("a binary row's p-value is never below the chance of its own outcome", async () => {
  const { uniform, normal } = generator(3);
  const rows = range(60).map(() => ((x) => ({ x, y: Number(uniform() < expit(2 * x)) }))(normal() ** 3));
  const { records, summary } = await check(rows, { formula: "y ~ x", family: "binomial", all: true });
  rows.forEach(({ x, y }, i) => {
    const own = Math.abs(1 - y - expit(summary.coefficients["(Intercept)"] + summary.coefficients.x * x));
    expect(records[i].pValue).toBeCloseTo(own < 0.5 ? own : 1, 9);
  });
});

test("scaledCook has the fourth-cumulant term", async () => {
  const random = generator(4);
  const rows = range(200).map(() => ((x) => ({ x, y: random.poisson(Math.exp(x - 1)) }))(random.normal()));
  const { records, summary } = await check(rows, { formula: "y ~ x", family: "poisson", all: true });
  records.forEach(({ cook, leverage, scaledCook }, i) => {
    const [nu, mean] = [
      leverage / (1 - leverage),
      Math.exp(summary.coefficients["(Intercept)"] + summary.coefficients.x * rows[i].x),
    ];
    expect(scaledCook).toBeCloseTo((2 * cook - nu) / Math.sqrt(2 * nu * nu + leverage ** 2 / mean), 6);
  });
});
