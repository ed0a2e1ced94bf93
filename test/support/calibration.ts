import { expect } from "vitest";

/** The Kolmogorov-Smirnov distance from the uniform law is within its 0.1% bound. */
export function expectUniform(pValues: number[]) {
  const sorted = pValues.toSorted((a, b) => a - b);
  const distance = sorted.reduce((most, p, i) => Math.max(most, Math.abs(p - (i + 0.5) / sorted.length)), 0);
  expect(distance).toBeLessThan(1.95 / Math.sqrt(sorted.length));
}

/** No more p-values are under `level` than chance allows, at 3.5 standard errors. */
export function expectNoExcess(pValues: number[], level: number) {
  const expected = level * pValues.length;
  expect(pValues.filter((p) => p <= level).length).toBeLessThanOrEqual(expected + 3.5 * Math.sqrt(expected) + 1);
}
