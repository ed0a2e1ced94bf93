// Expected tails are sums over every outcome of three Poisson rows.
import { expect, test } from "vitest";
import { Mixture } from "../../src/nulls/tails/mixture.js";
import { TiltedSampler } from "../../src/nulls/tails/tilted.js";
import { Random } from "../../src/numerics/random.js";

const VECTORS = [1, 0.2, -0.5, 0.6, 0.1, -0.3];
const NODES = [
  { weight: 0.95, start: [0, 0], means: [0.4, 3, 25] },
  { weight: 0.05, start: [1.5, -1], means: [1, 6, 30] },
];

function listed(t: number): number {
  let sum = 0;
  for (const { weight, start, means } of NODES) {
    const add = (row: number, chance: number, a: number, b: number): void => {
      if (row === 3) return void (sum += a * a + b * b >= t ? chance : 0);
      const mean = means[row];
      for (let y = 0, own = Math.exp(-mean); y < 40 + 3 * mean; own *= mean / ++y)
        add(row + 1, chance * own, a + VECTORS[2 * row] * (y - mean), b + VECTORS[2 * row + 1] * (y - mean));
    };
    add(0, weight, start[0], start[1]);
  }
  return sum;
}

test.each([10, 40, 120, 300, 500])("the tail beyond %d has little bias, and an error under 15%%", (t) => {
  const mixture = Object.assign(new Mixture(), {
    k: 2,
    rows: 3,
    weights: Float64Array.from(NODES, ({ weight }) => weight),
    starts: Float64Array.from(NODES.flatMap(({ start }) => start)),
    vectors: Float64Array.from([...VECTORS, ...VECTORS]),
    laws: NODES.flatMap(({ means }) =>
      means.map((mean) => ({ kind: "count", mean, variance: mean, trials: Infinity })),
    ),
  });
  const [sampler, exact] = [new TiltedSampler(), listed(t)];
  const errors = Array.from({ length: 60 }, (_, seed) => sampler.tail(mixture, t, new Random(seed, ""))! / exact - 1);
  expect(Math.abs(errors.reduce((a, b) => a + b) / 60)).toBeLessThan(0.05);
  expect(Math.hypot(...errors) / Math.sqrt(60)).toBeLessThan(0.15);
});
