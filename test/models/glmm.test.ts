import { Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { logGamma } from "../../src/numerics/special.js";
import { MixedCluster } from "../../src/models/glmm/cluster.js";
import { Gradient } from "../../src/models/glmm/gradient.js";
import { hermiteGrid } from "../../src/numerics/hermite.js";
import { answersFor, BY_THE_BOOK, distance, expit, oneStep, ROWS, simulated, sum } from "../support/generalised.js";
import { expectClose } from "../support/index.js";

test.each(answersFor("glmm"))("%s agrees with glmer", async (_, options, { logLikelihood, ...estimates }) => {
  const { summary } = await check(ROWS, { ...options, top: 1 });
  expect(summary.converged).toBe(true);
  expectClose(summary, estimates, 1e-4, 0.1);
  if (logLikelihood) expectClose(summary, { logLikelihood }, 1e-7);
});

/** Each log-density, as the part that depends on η and the rest; k is the gamma shape. */
const LOG_DENSITY = {
  binomial: [(y: number, eta: number) => Math.log(expit(y ? eta : -eta)), () => 0],
  poisson: [(y: number, eta: number) => y * eta - Math.exp(eta), (y: number) => -logGamma(y + 1)],
  gamma: [
    (y: number, eta: number, k: number) => -k * (eta + y * Math.exp(-eta)),
    (y: number, k: number) => k * Math.log(k * y) - Math.log(y) - logGamma(k),
  ],
};
const AXIS = Array.from({ length: 81 }, (_, i) => (i - 40) * 0.16);
const MASSES = AXIS.map((u) => (0.16 * Math.exp((-u * u) / 2)) / Math.sqrt(2 * Math.PI));

/** A cluster's log-likelihood by the trapezoid rule, at [intercept, slope, gamma shape, the cells of Λ]. */
function integrated(family: string, rows: any[], [a, b, shape, l11, l21, l22]: number[]) {
  const [kernel, constant] = LOG_DENSITY[family];
  const mean = (of: (u: number) => number) => AXIS.reduce((total, u, i) => total + MASSES[i] * of(u), 0);
  const given = (u: number, slope: number) =>
    Math.exp(rows.reduce((total, { x, y }) => total + kernel(y, a + l11 * u + slope * x, shape), 0));
  const likelihood = mean((u) => (l22 === undefined ? given(u, b) : mean((v) => given(u, b + l21 * u + l22 * v))));
  return Math.log(likelihood) + sum(rows.map(({ y }) => constant(y, shape)));
}

describe.each([
  ["gamma", "1"],
  ["gamma", "x"],
  ["binomial", "x"],
  ["poisson", "x"],
])("%s with (%s | g)", (family: any, effects) => {
  const shape = { clusters: 24, size: 5, level: -0.7, deviation: family === "binomial" ? 1 : 0.5, slope: 0.4 };
  const rows = simulated(5, family, shape);
  const clusters = Array.from({ length: shape.clusters }, (_, key) => rows.filter(({ g }) => g === key));
  const options = { formula: `y ~ x + (${effects} | g)`, family, link: BY_THE_BOOK[family].link, quadrature: 25 };

  test("the fit and its deletions agree with plain integration", async () => {
    const { summary, records } = await check(rows, { ...options, all: true, top: 1, exact: true });
    const [[v11], [v21, v22] = []] = summary.randomEffects![0].covariance;
    const slope = effects === "x" ? [v21 / Math.sqrt(v11), Math.sqrt(Math.max(0, v22 - (v21 * v21) / v11))] : [];
    const point = [...Object.values(summary.coefficients), 1 / summary.dispersion, Math.sqrt(v11), ...slope];
    const h = 1e-3;
    const at = (...moves: number[]) =>
      clusters.map((cluster) =>
        integrated(
          family,
          cluster,
          point.map((value, i) => value + h * (moves[i] ?? 0)),
        ),
      );
    const centre = at();
    expectClose(summary, { logLikelihood: sum(centre) }, 1e-6);
    const [up, down] = [1, -1].map((sign) => point.map((_, i) => at(...Array(i).fill(0), sign)));
    point.forEach((_, i) => expect(Math.abs(sum(up[i]) - sum(down[i])) / (2 * h)).toBeLessThan(5e-3));

    const [both, neither] = [at(1, 1), at(-1, -1)];
    const without = (left: number) => {
      const total = (values: number[]) => sum(values.filter((_, g) => g !== left));
      const bend = (a: number[], b: number[]) => (2 * total(centre) - total(a) - total(b)) / (h * h);
      const [first, second] = [bend(up[0], down[0]), bend(up[1], down[1])];
      const cross = (bend(both, neither) - first - second) / 2;
      return {
        information: Matrix.from1DArray(2, 2, [first, cross, cross, second]),
        score: Matrix.columnVector([0, 1].map((i) => (total(up[i]) - total(down[i])) / (2 * h))),
      };
    };
    const { information } = without(-1);
    expect(records).toHaveLength(shape.clusters);
    for (const record of records)
      expectClose(record, oneStep(information, without(Number(record.id)), ["(Intercept)", "x"]), 1e-3, 0.02);

    const worst = records.find(({ flagged }) => flagged)!;
    const rest = rows.filter(({ g }) => `${g}` !== worst.id);
    const refitted = await check(rest, { ...options, top: 1 });
    expectClose(worst, { cookExact: distance(information, summary, refitted.summary) }, 1e-3);
  });
});

test.each([
  ["binomial", "logit"],
  ["binomial", "probit"],
  ["binomial", "cloglog"],
  ["poisson", "log"],
  ["gamma", "log"],
])("the gradient is that of finite differences: %s, %s", (family: any, link: any) => {
  const rows = simulated(7, family, { clusters: 1, size: 7, deviation: 1 });
  const x = Float64Array.from(rows.flatMap((row) => [1, row.x]));
  const [responses, weights] = [[Float64Array.from(rows, ({ y }) => y)], Float64Array.from(rows, ({ t }) => 1 + t / 4)];
  const batch: any = { rows: rows.length, clusters: 1, starts: [0, rows.length], x, z: x, responses, weights };
  const spec = { family, link, isRate: false, isCount: family !== "gamma" };
  const point = Float64Array.of(0.2, -0.3, 0.9, 0, 0.4, 0.6, family === "gamma" ? 0.7 : 0);
  for (const nodes of [1, 2, 5]) {
    const at = (values: Float64Array) => {
      const [coefficients, lambda] = [values.slice(0, 2), values.slice(2, 6)];
      const cluster = new MixedCluster({ spec, coefficients, lambda, dispersion: Math.exp(-values[6]) });
      const gradient = new Gradient(cluster, hermiteGrid(nodes, 2));
      cluster.load(batch);
      cluster.focus(0);
      return { value: gradient.compute(), gradient: gradient.values };
    };
    for (const i of [0, 1, 2, 4, 5, ...(family === "gamma" ? [6] : [])]) {
      const [up, down] = [1e-5, -1e-5].map((h) => at(point.with(i, point[i] + h)).value);
      expect(at(point).gradient[i], `${nodes} nodes, parameter ${i}`).toBeCloseTo((up - down) / 2e-5, 4);
    }
  }
});

test.each([
  ["binomial", "1", { deviation: 0 }],
  ["binomial", "1", { deviation: 5 }],
  ["binomial", "1", { deviation: 1, level: -3.5, clusters: 150, size: 3 }],
  ["binomial", "1", { deviation: 1, clusters: 10, size: 300 }],
  ["binomial", "x", { deviation: 1, slope: 0.7 }],
  ["binomial", "x", { deviation: 0 }],
  ["poisson", "1", { deviation: 1, level: 12 }],
  ["poisson", "1", { deviation: 4 }],
  ["poisson", "x", { deviation: 1, slope: 0.5, level: 8 }],
  ["gamma", "1", { deviation: 4, level: 10 }],
  ["gamma", "x", { deviation: 0.5 }],
])("%s with (%s | g) converges on any seed: %j", async (family: any, effects, shape) => {
  for (let seed = 0; seed < (family === "gamma" ? 10 : 6); seed++) {
    const { summary } = await check(simulated(seed, family, shape), {
      formula: `y ~ x + (${effects} | g)`,
      family,
      link: BY_THE_BOOK[family].link,
      quadrature: seed % 2 ? 1 : undefined,
      top: 1,
    });
    expect(summary.converged, `seed ${seed}`).toBe(true);
    expect(Math.abs(summary.coefficients.x - 0.5) / summary.standardErrors.x, `seed ${seed}`).toBeLessThan(4);
  }
});
