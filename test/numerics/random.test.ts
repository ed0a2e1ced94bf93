import { expect, test } from "vitest";
import { Random } from "../../src/numerics/random.js";

const COUNT = 20_000;

/** The sample's mean, variance and third central moment are each within 4.5 standard errors of the textbook's. */
function expectMoments(draw: (i: number) => number, mean: number, variance: number, third: number) {
  const centred = Array.from({ length: COUNT }, (_, i) => draw(i) - mean);
  [0, variance, third].forEach((expected, j) => {
    const errors = centred.map((value) => value ** (j + 1) - expected);
    const spread = Math.sqrt(errors.reduce((sum, error) => sum + error * error, 0));
    expect(Math.abs(errors.reduce((a, b) => a + b))).toBeLessThanOrEqual(4.5 * spread);
  });
}

test.each([0.05, 0.7, 1, 3, 1e4])("gamma of shape %d", (shape) => {
  const random = new Random(1, "gamma");
  expectMoments(() => random.gamma(shape), shape, shape, 2 * shape);
});

test.each([0, 0.1, 4, 16, 16.5, 40, 1e7])("Poisson of mean %d", (mean) => {
  const random = new Random(1, "poisson");
  expectMoments(() => random.poisson(mean), mean, mean, mean);
});

test.each([
  [1, 0.3],
  [16, 0.9],
  [17, 0.5],
  [100, 0.02],
  [1e6, 0.7],
  [50, 0],
  [50, 1],
])("binomial of %d trials at %d", (n, p) => {
  const random = new Random(1, "binomial");
  expectMoments(() => random.binomial(n, p), n * p, n * p * (1 - p), n * p * (1 - p) * (1 - 2 * p));
});

test("streams with neighbouring keys or seeds are normal and uncorrelated", () => {
  const first = (seed: number, key: string) => new Random(seed, key).normal();
  expectMoments((i) => first(1, `${i}/0`), 0, 1, 0);
  expectMoments((i) => first(1, `${i}/0`) * first(1, `${i}/1`), 0, 1, 0);
  expectMoments((i) => first(1, `${i}`) * first(2, `${i}`), 0, 1, 0);
});
