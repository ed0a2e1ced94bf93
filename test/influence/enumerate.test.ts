import { test } from "vitest";
import { enumeratedTail } from "../../src/influence/tails/enumerate.js";
import { expectClose, random } from "../support/index.js";

test("the pruned walk gives the sum over every outcome", () => {
  const { normal, integer } = random(5);
  for (let trial = 0; trial < 150; trial++) {
    const [rows, k] = [trial < 4 ? 13 : integer(1, 11), integer(1, 5)];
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
