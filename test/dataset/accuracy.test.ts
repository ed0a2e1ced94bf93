import { expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { expectClose, expectSameRecords } from "../support/index.js";
import { visits } from "./rows.js";

// Longley (1967), with the certified values of NIST's Statistical Reference Datasets.
const LONGLEY = [
  [60323, 83.0, 234289, 2356, 1590, 107608, 1947],
  [61122, 88.5, 259426, 2325, 1456, 108632, 1948],
  [60171, 88.2, 258054, 3682, 1616, 109773, 1949],
  [61187, 89.5, 284599, 3351, 1650, 110929, 1950],
  [63221, 96.2, 328975, 2099, 3099, 112075, 1951],
  [63639, 98.1, 346999, 1932, 3594, 113270, 1952],
  [64989, 99.0, 365385, 1870, 3547, 115094, 1953],
  [63761, 100.0, 363112, 3578, 3350, 116219, 1954],
  [66019, 101.2, 397469, 2904, 3048, 117388, 1955],
  [67857, 104.6, 419180, 2822, 2857, 118734, 1956],
  [68169, 108.4, 442769, 2936, 2798, 120445, 1957],
  [66513, 110.8, 444546, 4681, 2637, 121950, 1958],
  [68655, 112.6, 482704, 3813, 2552, 123366, 1959],
  [69564, 114.2, 502601, 3931, 2514, 125368, 1960],
  [69331, 115.7, 518173, 4806, 2572, 127852, 1961],
  [70551, 116.9, 554894, 4007, 2827, 130081, 1962],
];

test("Longley's data keep 10 digits", async () => {
  const rows = LONGLEY.map(([y, a, b, c, d, e, f]) => ({ y, a, b, c, d, e, f }));
  const { summary } = await check(rows, { formula: "y ~ a + b + c + d + e + f" });
  expectClose(
    Object.values(summary.coefficients),
    [
      -3482258.63459582, 15.0618722713733, -0.035819179292591, -2.02022980381683, -1.03322686717359,
      -0.0511041056535807, 1829.15146461355,
    ],
    1e-10,
  );
  expectClose(
    Object.values(summary.standardErrors),
    [
      890420.383607373, 84.9149257747669, 0.0334910077722432, 0.488399681651699, 0.214274163161675, 0.22607320006937,
      455.478499142212,
    ],
    1e-10,
  );
  expectClose(Math.sqrt(summary.dispersion), 304.854073561965, 1e-10);
});

const rows = visits(40);
async function distances(input: object[], formula: string) {
  const { records, summary } = await check(input, { formula, cluster: "g", all: true });
  expect(summary.aliased).toEqual([]);
  return records.map(({ id, cook, leverage, scaledCook }) => ({ id, cook, leverage, scaledCook }));
}

// A shift leaves each of these models unchanged, so the well-conditioned fit is the reference.
test.each([
  "y ~ t",
  "y ~ t * arm",
  "y ~ t * x",
  "y ~ t * x * arm",
  "y ~ 0 + arm + t",
  "y ~ 0 + arm + arm:t",
  "y ~ arm/t",
  "y ~ t + (1 | g)",
  "y ~ t + (t | g)",
  "y ~ t * arm + (t | g)",
])("epoch seconds keep 7 digits in %s", async (formula) => {
  const expected = await distances(rows, formula);
  for (const step of [1, 3600]) {
    const shifted = rows.map((row) => ({ ...row, t: 1.7e9 + step * row.t }));
    expectSameRecords(await distances(shifted, formula), expected, 1e-7);
  }
});

test.each(["y ~ x + t", "y ~ x + t + (t | g)", "y ~ x + t + (t || g)"])(
  "the response's scale is nothing to %s",
  async (formula) => {
    const expected = await distances(rows, formula);
    for (const scale of [1e-12, 1e12])
      expectSameRecords(
        await distances(
          rows.map((row) => ({ ...row, y: scale * row.y })),
          formula,
        ),
        expected,
        1e-7,
      );
  },
);
