import { test } from "vitest";
import { enumeratedTail } from "../../src/nulls/tails/enumerate.js";
import { expectClose, random } from "../support/index.js";

test("the tables give the sum over every outcome", () => {
  const { normal, integer } = random(5);
  for (let trial = 0; trial < 150; trial++) {
    const [rows, k] = [[13, 16, 17][trial] ?? integer(1, 11), integer(1, 5)];
    const vectors = Float64Array.from({ length: rows * k }, () => normal() * Math.exp(normal()));
    const laws = Array.from({ length: rows }, () => ({ mean: 1 / (1 + Math.exp(3 * normal())) }));
    const outcomes = Array.from({ length: 2 ** rows }, (_, bits) => {
      const residuals = laws.map(({ mean }, row) => ((bits >> row) & 1) - mean);
      const z = Array.from({ length: k }, (_, j) =>
        residuals.reduce((sum, e, row) => sum + e * vectors[row * k + j], 0),
      );
      return { length: Math.hypot(...z) ** 2, chance: residuals.reduce((all, e) => all * (1 - Math.abs(e)), 1) };
    });
    const t = outcomes[integer(0, outcomes.length - 1)].length * (1 - 1e-7);
    const expected = outcomes.reduce((sum, { length, chance }) => sum + (length >= t ? chance : 0), 0);
    expectClose(enumeratedTail({ k, rows, vectors, laws }, t), expected, 1e-9);
  }
});

test("twenty like rows have the binomial tail, however rare their events", () => {
  for (const mean of [0.3, 1e-9, 1 - 2 ** -30]) {
    const laws = Array.from({ length: 20 }, () => ({ mean }));
    const rare = Math.min(mean, 1 - mean);
    let [expected, choices] = [0, 1];
    for (let count = 0; count <= 20; choices *= (20 - count) / ++count)
      if (Math.abs(count - 20 * rare) >= 6.5) expected += choices * rare ** count * (1 - rare) ** (20 - count);
    expectClose(
      enumeratedTail({ k: 1, rows: 20, vectors: new Float64Array(20).fill(1), laws }, 6.5 ** 2),
      expected,
      1e-12,
    );
  }
});
