import { expect, test } from "vitest";
import { quadraticFormTail } from "../../src/numerics/quadratic-form.js";
import { expectClose, random } from "../support/index.js";

const tail = (weights, t, df?, each?) => quadraticFormTail(Float64Array.from(weights), weights.length, t, df, each);
const equal = (count) => Array(count).fill(0.25);

// Equal weights give a χ² law, and with an estimated variance a beta law. The values are R's pchisq and pbeta.
test.each([
  [
    1,
    Infinity,
    [1e-6, 0.5, 4, 40, 900],
    [9.992021156e-1, 4.795001222e-1, 4.55002639e-2, 2.539628589e-10, 9.813427854e-198],
  ],
  [10, Infinity, [1, 9, 60, 400], [9.998278844e-1, 5.321035764e-1, 3.624300952e-9, 9.413291991e-80]],
  [200, Infinity, [150, 200, 400], [9.966475585e-1, 4.867012017e-1, 1.84389365e-15]],
  [1, 4, [0.04, 2, 3.96], [0.8728885715695, 0.1816901138162, 0.0004256932866]],
  [3, 1e6, [2, 30, 80], [5.724073271e-1, 1.379806389e-6, 3.064732852e-17]],
  [4, 30, [3, 18, 28.5], [5.846291405e-1, 5.905580032e-5, 1.629638672e-16]],
])("%d equal weights on %d degrees of freedom", (count, df, points, expected) => {
  expectClose(
    points.map((t) => tail(equal(count), t / 4, df)),
    expected,
    1e-5,
  );
});

test("unequal weights, each twice, give a sum of exponentials", () => {
  const { uniform } = random(1);
  for (let trial = 0; trial < 200; trial++) {
    let weight = 10 ** (-6 * uniform());
    const weights = Array.from({ length: 1 + (trial % 6) }, () => (weight *= 0.01 + 0.7 * uniform()));
    const t = weights[0] * 10 ** (3.5 * uniform() - 1);
    const exact = weights.reduce(
      (sum, a) => sum + weights.reduce((all, b) => (a === b ? all : (all * a) / (a - b)), Math.exp(-t / (2 * a))),
      0,
    );
    expectClose([tail([...weights, ...weights], t), tail(weights, t, Infinity, 2)], [exact, exact], 1e-5);
  }
});

test("unequal weights with an estimated variance agree with simulation", () => {
  const { normal } = random(2);
  const [weights, df, draws] = [[1, 0.3, 0.02, 0], 8, 200_000];
  const statistics = Array.from({ length: draws }, () => {
    const squares = Array.from({ length: df }, () => normal() ** 2);
    return (df * weights.reduce((sum, w, j) => sum + w * squares[j], 0)) / squares.reduce((a, b) => a + b);
  });
  for (const t of [0.1, 1, 3, 6]) {
    const share = statistics.filter((value) => value >= t).length / draws;
    expect(Math.abs(tail(weights, t, df) - share)).toBeLessThan(4 * Math.sqrt((share * (1 - share)) / draws));
  }
});
