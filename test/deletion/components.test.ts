import { expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { expectClose, fixture } from "../support/index.js";
import { panel } from "../support/panel.js";

const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
const hald = (options: object): Promise<any> =>
  check(fixture("linear-hald"), {
    formula: "y ~ x1 + x2 + x3 + x4",
    measures: ["cookComponents", "shiftVariance"],
    ...options,
  });

// The Hald figures are those published with the split (its section 3.1, Tables 1, 2 and 6), to the digits printed.
test.each([
  ["8", 0.394, 0.368, 0.026, 37.16],
  ["3", 0.301, 0.065, 0.236, 879.74],
])(
  "Hald's row %s has the published distance, parts and shift variance",
  async (id, cook, firstFour, last, variance) => {
    const record = (await hald({ all: true })).records.find((record) => record.id === id);
    expect(record.cook).toBeCloseTo(cook, 3);
    // Row 3's published 0.065 is the difference of the two rounded figures; R's eigen() gives 0.06446.
    expect(Number(record.cook.toFixed(3)) - Number(record.cookComponents[4].toFixed(3))).toBeCloseTo(firstFour, 9);
    expect(sum(record.cookComponents)).toBeCloseTo(record.cook, 9);
    expect(record.cookComponents[4]).toBeCloseTo(last, 3);
    expect(record.shiftVariance).toBeCloseTo(variance, 2);
  },
);

test("Hald's directions are the published eigenvalues and eigenvectors", async () => {
  const { directions, dispersion } = (await hald({})).summary;
  // The information is XᵀX over the dispersion.
  [44676.206, 5965.4221, 809.9521, 105.4187, 0.0012].forEach((value, j) =>
    expect(directions[j].eigenvalue * dispersion).toBeCloseTo(value, 3),
  );
  expect(directions[4].eigenvalue * dispersion).toBeCloseTo(0.0012, 4);
  const last = Object.values<number>(directions[4].vector);
  [0.99979, -0.01028, -0.0103, -0.01052, -0.0101].forEach((value, j) =>
    expect(last[j] * Math.sign(last[0])).toBeCloseTo(value, 4),
  );
});

test.each([
  ["cook", "8"],
  ["shiftVariance", "3"],
])("ranking Hald by %s picks row %s", async (rankBy, id) => {
  expect((await hald({ top: 1, rankBy })).records.map((record) => record.id)).toEqual([id]);
});

test.each([{}, { coefficients: ["x", "u"] }])(
  "a mixed model's parts follow their definition and sum to the distance: %j",
  async (options) => {
    const { records, summary }: any = await check(panel(1), {
      formula: "y ~ x + u + t + (1 | g)",
      measures: ["cookComponents"],
      all: true,
      ...options,
    });
    for (const { cook, cookComponents, dfbeta } of records) {
      const parts = summary.directions.map(
        ({ eigenvalue, vector }) =>
          (eigenvalue * sum(Object.keys(vector).map((name) => vector[name] * dfbeta[name])) ** 2) /
          summary.directions.length,
      );
      expectClose([sum(cookComponents), cookComponents], [cook, parts], 1e-8, cook);
    }
  },
);
