// The p-values that docs/methods.md calls exact, against sums over outcomes. Only the fitted coefficients and
// dispersion come from the check.
import { inverse, Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { generator } from "../../bench/simulate.js";
import { check } from "../../pipelines/index.js";
import { expectClose } from "../support/index.js";

const TOLERANCE = 1e-8;
const SMALLEST = 1e-15;

const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
const range = (count: number) => Array.from({ length: count }, (_, i) => i);
const expit = (eta: number) => 1 / (1 + Math.exp(-eta));
const predictor = ({ coefficients }, { x }) => coefficients["(Intercept)"] + coefficients.x * x;

/** Σ weight · (1, x)(1, x)ᵀ. */
const information = (rows: { x: number; weight: number }[]) =>
  new Matrix([0, 1].map((i) => [0, 1].map((j) => sum(rows.map(({ x, weight }) => weight * x ** (i + j))))));

function quadraticForm(matrix: Matrix) {
  const [a, b, c] = [matrix.get(0, 0), matrix.get(0, 1), matrix.get(1, 1)];
  return (first: number, second: number) => a * first * first + 2 * b * first * second + c * second * second;
}

/** The chance that a cluster's score f has fᵀ(F − S)⁻¹f as large as was seen, over all 2ⁿ outcomes. */
function enumerated(rows: any[], whole: Matrix) {
  const rest = inverse(Matrix.sub(whole, information(rows)));
  const [statistic, distance] = [quadraticForm(rest), quadraticForm(rest.mmul(whole).mmul(rest))];
  const score = [0, 1].map((power) => sum(rows.map(({ x, y, mean, gain }) => gain * (y - mean) * x ** power)));
  // The shrinkage by the cluster's own leverage is undone as far as it exceeds one row's step.
  const step = Math.max(...rows.map(({ x, gain }) => Math.sqrt(statistic(gain, gain * x))));
  const unshrunk = Math.max(0, Math.sqrt(distance(score[0], score[1])) - step) ** 2;
  // Outcomes that tie with the observed one, to seven digits, count as extreme.
  const observed = Math.max(statistic(score[0], score[1]), unshrunk) * (1 - 1e-7);
  const tailFrom = (row: number, first: number, second: number): number => {
    if (row === rows.length) return Number(statistic(first, second) >= observed);
    const { x, mean, gain } = rows[row];
    const given = (y: number) => tailFrom(row + 1, first + gain * (y - mean), second + gain * (y - mean) * x);
    return mean * given(1) + (1 - mean) * given(0);
  };
  return Math.max(SMALLEST, tailFrom(0, 0, 0));
}

/** Each link's mean and its derivative. */
const LINKS = {
  logit: (eta: number) => [expit(eta), expit(eta) * expit(-eta)],
  cloglog: (eta: number) => [-Math.expm1(-Math.exp(eta)), Math.exp(eta - Math.exp(eta))],
};

test.each(["logit", "cloglog"] as const)("clusters of 2 to 20 binary rows, with the link %s", async (link) => {
  const { uniform, normal } = generator(1);
  // Clusters of over 16 rows are listed only if their p-value is small, so they are all events but for a few.
  const clusters = range(190).map((g) =>
    range(g < 8 ? 17 + (g % 4) : 2 + (g % 15)).map((i) => {
      const x = normal();
      return { g, x, y: Number(g < 8 ? i >= 2 + g / 2 : uniform() < expit((g < 23 ? 2 : -1.8) + 0.5 * x)) };
    }),
  );
  const options = { formula: "y ~ x", cluster: "g", family: "binomial", link, all: true } as const;
  const { records, summary } = await check(clusters.flat(), options);
  const fitted = clusters.map((rows) =>
    rows.map((row) => {
      const [mean, slope] = LINKS[link](predictor(summary, row));
      const gain = slope / (mean * (1 - mean));
      return { ...row, mean, gain, weight: gain * slope };
    }),
  );
  const whole = information(fitted.flat());
  const expected = fitted.map((rows) => enumerated(rows, whole));
  expect(Math.max(...expected.slice(0, 8))).toBeLessThan(0.01);
  expect(Math.min(...expected)).toBeLessThan(1e-6);
  expectClose(
    records.map(({ pValue }) => pValue),
    expected,
    TOLERANCE,
  );
});

/** The chance of a count at least `gap` from its mean. `ratio(k)` is P(k + 1) / P(k), from which the law is built. */
function countTail(mean: number, gap: number, largest: number, ratio: (k: number) => number) {
  const [mode, chances] = [Math.floor(mean), new Float64Array(largest + 1)];
  chances[mode] = 1;
  for (let k = mode; k < largest; k++) chances[k + 1] = chances[k] * ratio(k);
  for (let k = mode; k > 0; k--) chances[k - 1] = chances[k] / ratio(k - 1);
  const total = (values: Float64Array) => values.reduce((a, b) => a + b, 0);
  return total(chances.filter((_, k) => Math.abs(k - mean) >= gap)) / total(chances);
}

/** Checks every row. `law` gives a row's mean, its weight in the information, and its tail beyond a gap. */
async function expectExactRows(rows: any[], options: any, step: number, law: (row: any, summary: any) => any) {
  const { records, summary } = await check(rows, { formula: "y ~ x", ...options, all: true });
  const fitted = rows.map((row) => ({ ...row, ...law(row, summary) }));
  const spread = quadraticForm(inverse(information(fitted)));
  const expected = fitted.map(({ x, y, mean, weight, tail }) => {
    const gap = Math.abs(y - mean);
    const unshrunk = gap / Math.sqrt(1 - weight * spread(1, x)) - step;
    return Math.max(SMALLEST, tail(Math.max(gap, unshrunk) * (1 - 1e-9)));
  });
  expect(Math.min(...expected)).toBeLessThan(1e-5);
  expectClose(
    records.map(({ pValue }) => pValue),
    expected,
    TOLERANCE,
  );
}

test.each([0.3, 8, 2000])("single Poisson rows with a mean near %d", async (level) => {
  const { normal, poisson } = generator(2);
  const rows = range(200).map((i) => {
    const x = normal();
    const mean = level * Math.exp(0.3 * x);
    return { x, y: i < 8 ? Math.round(mean + i * (Math.sqrt(mean) + 1)) : poisson(mean) };
  });
  await expectExactRows(rows, { family: "poisson" }, 1, (row, summary) => {
    const mean = Math.exp(predictor(summary, row));
    return {
      mean,
      weight: mean,
      tail: (gap) => countTail(mean, gap, Math.ceil(2 * mean) + 200, (k) => mean / (k + 1)),
    };
  });
});

async function expectExactBinomialRows(trials: number) {
  const { normal, uniform } = generator(3);
  const rows = range(200).map((i) => {
    const x = normal();
    const share = expit(-1.5 + 0.3 * x);
    const planted = Math.min(trials, Math.round(trials * share + i * Math.sqrt(trials * share * (1 - share))));
    const y = i < 8 ? planted : sum(range(trials).map(() => Number(uniform() < share)));
    return { x, y, failures: trials - y };
  });
  await expectExactRows(rows, { formula: "cbind(y, failures) ~ x", family: "binomial" }, 1, (row, summary) => {
    const [odds, share] = [Math.exp(predictor(summary, row)), expit(predictor(summary, row))];
    const mean = trials * share;
    const tail = (gap) => countTail(mean, gap, trials, (k) => (odds * (trials - k)) / (k + 1));
    return { mean, weight: mean * (1 - share), tail };
  });
}

test.each([12, 300, 20_000])("single binomial rows of %d trials", expectExactBinomialRows);

/** ∫ exp(shape · (s − eˢ)) ds by Simpson's rule: the unscaled law of the logarithm s of a gamma variable of mean 1. */
function gammaMass(shape: number, from: number, to: number) {
  const steps = 40_000;
  const width = (to - from) / steps;
  let total = 0;
  for (let i = 0; i <= steps; i++) {
    const s = from + i * width;
    total += (i === 0 || i === steps ? 1 : i % 2 ? 4 : 2) * Math.exp(shape * (s - Math.exp(s)));
  }
  return (total * width) / 3;
}

test("single gamma rows", async () => {
  const { normal, gamma } = generator(4);
  const rows = range(300).map((i) => {
    const x = normal();
    return { x, y: Math.exp(1 + 0.3 * x) * (i < 2 ? 6 + 6 * i : (gamma() + gamma()) / 2) };
  });
  await expectExactRows(rows, { family: "gamma", link: "log" }, 0, (row, summary) => {
    const [mean, shape] = [Math.exp(predictor(summary, row)), 1 / summary.dispersion];
    const tail = (gap) => {
      const below = gap < mean ? gammaMass(shape, -40, Math.log1p(-gap / mean)) : 0;
      return (below + gammaMass(shape, Math.log1p(gap / mean), 6)) / gammaMass(shape, -40, 6);
    };
    return { mean, weight: 1, tail };
  });
});
