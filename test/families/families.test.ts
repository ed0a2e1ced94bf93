/** Expected values are identities of exponential families: no family is compared with a copy of its own formulas. */
import { describe, expect, it } from "vitest";
import type { Family, RowToDraw } from "../../src/families/family.js";
import { FAMILIES } from "../../src/families/registry.js";
import { Random } from "../../src/numerics/random.js";

const DRAWS = 20_000;

function derivative(of: (x: number) => number, at: number): number {
  const step = 1e-5 * at;
  return (of(at + step) - of(at - step)) / (2 * step);
}

/** How many of its standard errors the mean of a sample lies from the expected value. */
function errorsFrom(expected: number, sample: number[]): number {
  const mean = sample.reduce((sum, value) => sum + value, 0) / sample.length;
  const variance = sample.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (sample.length - 1);
  return Math.abs(mean - expected) / Math.sqrt(variance / sample.length);
}

describe.each<[string, Family]>(Object.entries(FAMILIES))("the %s family", (name, family) => {
  const isInRange = (y: number): boolean => family.response?.isInRange(y, false) ?? true;
  const means = [0.05, 0.3, 0.8, 2.5, 40].filter(isInRange);
  const responses = [-2, 0, 0.4, 1, 7].filter(isInRange);

  function expectMoments(row: RowToDraw, mean: number, variance: number): void {
    const random = new Random(1, `${name} ${JSON.stringify(row)}`);
    const draws = Array.from({ length: DRAWS }, () => family.draw(row, random));
    const squares = draws.map((y) => (y - mean) ** 2);
    expect(draws.every((y) => family.response?.isInRange(y, row.isPair) ?? true)).toBe(true);
    expect(errorsFrom(mean, draws)).toBeLessThan(4);
    expect(errorsFrom(variance, squares)).toBeLessThan(4);
  }

  it.each(means)("has a varianceSlope that is the derivative of its variance at %d", (mean) => {
    expect(family.variance(mean)).toBeGreaterThan(0);
    const slope = derivative((at) => family.variance(at), mean);
    expect(family.varianceSlope(mean)).toBeCloseTo(slope, 5);
  });

  it.each(means)("has no deviance where y and the mean are both %d", (mean) => {
    expect(family.deviance(mean, mean)).toBeCloseTo(0, 12);
  });

  it.each(means)("has a deviance whose derivative is -2(y - mean) / V at the mean %d", (mean) => {
    for (const y of responses) {
      const slope = derivative((at) => family.deviance(y, at), mean);
      expect(slope / ((-2 * (y - mean)) / family.variance(mean))).toBeCloseTo(1, 6);
    }
  });

  it.each(means)("draws responses of mean %d and variance dispersion × V / weight", (mean) => {
    // A count's dispersion is 1, and its weight is its trials or exposure.
    const dispersion = family.isDiscrete ? 1 : 0.4;
    for (const weight of [1, 30]) {
      const row = { mean, dispersion, weight, trials: family.isDiscrete ? weight : 1, isPair: false };
      expectMoments(row, mean, (dispersion * family.variance(mean)) / weight);
    }
  });

  if (family.hasTrials)
    it.each(means)("draws a count of successes for cbind(), at the probability %d", (mean) => {
      const row = { mean, dispersion: 1, weight: 30, trials: 30, isPair: true };
      expectMoments(row, 30 * mean, 30 * family.variance(mean));
    });
});
