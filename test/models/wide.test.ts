// A wide model sums its clusters by size. The expected values are generalised least squares, cluster by cluster.
import { CholeskyDecomposition, Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { expectClose, random } from "../support/index.js";

const LEVELS = 50;
const { normal, integer } = random(3);
const clusters = Array.from({ length: 500 }, (_, g) => {
  const level = normal();
  // A few sizes are too rare to be summed.
  return Array.from({ length: g % 100 === 0 ? 6 + g / 100 : integer(1, 4) }, () => {
    const [x, f] = [normal(), integer(0, LEVELS - 1)];
    return { g, x, f, y: level + x + f / 20 + normal() };
  });
});

/** The slope of x and the REML log-likelihood, where a cluster's covariance is σ²(I + γ11ᵀ). */
function direct(some: typeof clusters, gamma: number) {
  const p = LEVELS + 1;
  const sums = Matrix.zeros(p + 1, p + 1);
  let logDeterminant = 0;
  for (const rows of some) {
    const a = new Matrix(
      rows.map(({ x, f, y }) => [1, x, ...Array.from({ length: LEVELS - 1 }, (_, j) => Number(f === j + 1)), y]),
    );
    const totals = Matrix.rowVector(a.sum("column"));
    sums.add(a.transpose().mmul(a)).sub(
      totals
        .transpose()
        .mmul(totals)
        .mul(gamma / (1 + gamma * rows.length)),
    );
    logDeterminant += Math.log1p(gamma * rows.length);
  }
  const information = sums.subMatrix(0, p - 1, 0, p - 1);
  const factor = new CholeskyDecomposition(information.clone().add(information.transpose()).div(2));
  const score = sums.subMatrix(0, p - 1, p, p);
  const estimate = factor.solve(score);
  const df = some.flat().length - p;
  const scale = (sums.get(p, p) - estimate.dot(score)) / df;
  for (const pivot of factor.lowerTriangularMatrix.diag()) logDeterminant += 2 * Math.log(pivot);
  return { x: estimate.get(1, 0), logLikelihood: -(logDeterminant + df * (Math.log(2 * Math.PI * scale) + 1)) / 2 };
}

test("a random intercept with a factor of many levels is at the peak of the likelihood, and so is a refit", async () => {
  const options = { formula: "y ~ x + factor(f) + (1 | g)", top: 1 };
  const { summary, records } = await check(clusters.flat(), { ...options, exact: true, coefficients: ["x"] });
  const gamma = summary.randomEffects![0].covariance[0][0] / summary.dispersion;
  expectClose({ x: summary.coefficients.x, logLikelihood: summary.logLikelihood }, direct(clusters, gamma), 1e-9);
  for (const factor of [0.995, 1.005])
    expect(direct(clusters, gamma * factor).logLikelihood).toBeLessThan(summary.logLikelihood!);

  const without = await check(clusters.toSpliced(Number(records[0].id), 1).flat(), options);
  const shift = (summary.coefficients.x - without.summary.coefficients.x) / summary.standardErrors.x;
  expectClose(records[0].cookExact, shift ** 2, 1e-4);
  const exchangeable = await check(clusters.flat(), {
    formula: "y ~ x + factor(f)",
    cluster: "g",
    correlation: "exchangeable",
  });
  expectClose(exchangeable.summary.logLikelihood, summary.logLikelihood, 1e-9);
});
