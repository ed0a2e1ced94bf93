import { describe, expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { expectNoExcess, expectUniform } from "../support/calibration.js";
import { expectClose, fixture, random } from "../support/index.js";

/** Clusters of 1 to 30 rows. The first `planted` are shifted by `shift` standard deviations of a cluster mean. */
function simulate(seed, clusters, { intercept = 0, slope = 0, rho = 0 }, planted = 0, shift = 7) {
  const { normal, integer } = random(seed);
  const rows = [];
  for (let g = 0; g < clusters; g++) {
    const [size, u, a, b] = [integer(1, 30), normal(), intercept * normal(), slope * normal()];
    const level = g < planted ? (-1) ** g * shift * Math.sqrt(intercept ** 2 + 1 / size) : 0;
    for (let t = 0, error = normal(); t < size; t++, error = rho * error + Math.sqrt(1 - rho * rho) * normal()) {
      const x = normal();
      rows.push({ g, t, u, x, y: 1 + u + x + 0.1 * t + a + b * t + level + error });
    }
  }
  return rows;
}

const MODELS = {
  linear: [{}, { formula: "y ~ u + x + t", cluster: "g" }],
  "random intercept": [{ intercept: 1 }, { formula: "y ~ u + x + t + (1 | g)" }],
  "random intercept by ML": [{ intercept: 1 }, { formula: "y ~ u + x + t + (1 | g)", method: "ml" }],
  "random slope": [{ intercept: 1, slope: 0.2 }, { formula: "y ~ u + x + t + (t | g)" }],
  ar1: [{ rho: 0.6 }, { formula: "y ~ u + x + t", cluster: "g", time: "t", correlation: "ar1" }],
  "one coefficient": [{ intercept: 1 }, { formula: "y ~ u + x + t + (1 | g)", coefficients: ["u"] }],
} as Record<string, any>;

function expectCalibrated(records) {
  for (const group of [records.filter(({ size }) => size <= 5), records.filter(({ size }) => size >= 25)])
    expectUniform(group.map(({ pValue }) => pValue));
  for (const level of [0.05, 0.01, 0.001])
    expectNoExcess(
      records.map(({ pValue }) => pValue),
      level,
    );
}

describe.each(Object.entries(MODELS))("%s", (_, [truth, options]) => {
  test("p-values are uniform for small and large clusters among 30", async () => {
    const runs = [];
    for (let seed = 0; seed < 200; seed++) runs.push(await check(simulate(seed, 30, truth), { ...options, all: true }));
    expectCalibrated(runs.flatMap(({ records }) => records));
    // 10 runs are expected to raise a false alarm; 20 or more has a chance of 0.3%.
    expect(runs.filter(({ summary }) => summary.flagged > 0).length).toBeLessThan(20);
  });

  test("p-values are uniform for small and large clusters among 20,000", async () => {
    expectCalibrated((await check(simulate(1, 20_000, truth), { ...options, all: true, threads: 1 })).records);
  });
});

test.each(["linear", "random intercept"])(
  "planted clusters are found at the stated false discovery rate: %s",
  async (name) => {
    const [truth, options] = MODELS[name];
    let [found, falsely] = [0, 0];
    for (let seed = 0; seed < 5; seed++) {
      const { records } = await check(simulate(seed, 20_000, truth, 60), { ...options, threads: 1 });
      found += records.filter(({ id }) => Number(id) < 60).length;
      falsely += records.filter(({ id }) => Number(id) >= 60).length;
    }
    expect(found / 300).toBeGreaterThan(0.95);
    // 5% of about 315 flags is 16, with a standard deviation of 4.
    expect(falsely).toBeLessThan(16 + 3 * 4);
  },
);

test("a row's p-value in a linear model is that of its externally studentised residual", async () => {
  const { records } = await check(fixture("linear-hald"), {
    formula: "y ~ x1 + x2 + x3 + x4",
    all: true,
    measures: ["residual"],
  });
  // R: 2 * pt(-abs(rstudent(m)), 7) and rstandard(m), for rows 3, 6 and 8.
  expectClose(
    [2, 5, 7].map((row) => [records[row].pValue, records[row].residual]),
    [
      [0.32515384, -1.0502741],
      [0.083492933, 1.7148156],
      [0.089823771, -1.6878018],
    ],
    1e-5,
  );
});
