import { inverse, Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { CASES } from "../models/cases.js";
import { covarianceFrom, gls, measuresOf, quadratic } from "../support/brute-force.js";
import { expectClose, expectSameRecords } from "../support/index.js";

const NAMES = ["(Intercept)", "x", "u", "t"];
const design = (row) => [1, row.x, row.u, row.t];
const idOf = (unit) => (row, i) =>
  unit === "row" ? String(i + 1) : unit === "cluster" ? row.g : `${row.g}/${row[unit]}`;

function bruteForce(rows, summary, options, names = NAMES, contrasts?) {
  const covariance = covarianceFrom(summary, "weights" in options);
  const full = gls(rows, design, covariance);
  const ids = rows.map(idOf(options.unit));
  return [...new Set(ids)].map((id) => {
    const rest = rows.filter((_, i) => ids[i] !== id);
    const { changes, shiftVariance, ...measures } = measuresOf(
      full,
      gls(rest, design, covariance),
      summary.dispersion,
      contrasts,
    );
    const dfbeta = Object.fromEntries(names.map((name, j) => [name, changes[j]]));
    return {
      id,
      size: rows.length - rest.length,
      dfbeta,
      ...measures,
      ...(options.correlation === "unstructured" ? {} : { shiftVariance }),
    };
  });
}

describe.each(Object.entries(CASES))("%s", (name, { data, options }) => {
  // `side` cuts across the nested groups and interleaves in time; `a` follows them.
  const units = name === "unstructured" ? ["cluster", "row", "side"] : ["cluster", "row", "side", "a"];

  test.each(units)("deleting by %s equals solving again without the unit", async (unit) => {
    const rows = data(unit.length);
    const settings = { ...options, unit, all: true, measures: "all" };
    const { records, summary } = await check(rows, settings);
    expectSameRecords(records, bruteForce(rows, summary, settings), 1e-7);
  });

  test.each(units)("an exact refit by %s equals a new fit without the unit", async (unit) => {
    const rows = data(7);
    const { records, summary } = await check(rows, { ...options, unit, top: 3, exact: true });
    const { information } = gls(rows, design, covarianceFrom(summary, "weights" in options));
    expect(records).toHaveLength(3);
    for (const record of records) {
      const again = await check(
        rows.filter((row, i) => idOf(unit)(row, i) !== record.id),
        options,
      );
      const shift = Matrix.columnVector(
        NAMES.map((name) => summary.coefficients[name] - again.summary.coefficients[name]),
      );
      expectClose(record, { cookExact: quadratic(shift, information) / 4 }, 1e-5);
    }
  });
});

test.each(["cluster", "row"])("contrasts by %s equal their definition, as a matrix and by name", async (unit) => {
  const { data, options } = CASES.slopes;
  const matrix = [
    [0, 1, -1, 0],
    [1, 0, 0, 3],
  ];
  const settings = { ...options, unit, all: true, measures: "all" };
  const { records, summary } = await check(data(1), { ...settings, contrasts: matrix });
  expectSameRecords(
    records,
    bruteForce(data(1), summary, settings, ["contrast1", "contrast2"], new Matrix(matrix)),
    1e-7,
  );
  const contrasts = { contrast1: { x: 1, u: -1 }, contrast2: { "(Intercept)": 1, t: 3 } };
  expect((await check(data(1), { ...settings, contrasts })).records).toEqual(records);
});

test("robust standard errors are the cluster sandwich, whatever is deleted", async () => {
  const { data, options } = CASES.weighted;
  const rows = data(2);
  const { information, estimate } = gls(rows, design, (a, b) => (a === b ? 1 / a.w : 0));
  const meat = Matrix.zeros(4, 4);
  for (const key of new Set(rows.map((row) => row.g))) {
    const score = Matrix.zeros(4, 1);
    for (const row of rows.filter((row) => row.g === key))
      score.add(
        Matrix.columnVector(design(row)).mul(
          row.w * (row.y - row.o - Matrix.rowVector(design(row)).mmul(estimate).get(0, 0)),
        ),
      );
    meat.add(score.mmul(score.transpose()));
  }
  const expected = inverse(information).mmul(meat).mmul(inverse(information)).diag().map(Math.sqrt);
  for (const unit of ["cluster", "row"])
    expectClose(Object.values((await check(rows, { ...options, unit })).summary.robustStandardErrors), expected, 1e-9);
});

describe("a level held by one cluster", () => {
  const rows = CASES.weighted.data(3).map((row) => ({ ...row, pen: row.g === "g4" ? "west" : "east" }));
  const options = { formula: "y ~ x + pen", cluster: "g" };

  test("names what is lost", async () => {
    const { records } = await check(rows, options);
    expect(records[0]).toMatchObject({
      id: "g4",
      status: "not-estimable",
      cook: null,
      pValue: null,
      lostCoefficients: ["penwest"],
      reasons: ["sole-support"],
      flagged: true,
    });
  });

  test("still has a distance on the coefficients that survive", async () => {
    const { records, summary } = await check(rows, { ...options, coefficients: ["x"] });
    const without = await check(
      rows.filter((row) => row.g !== "g4"),
      { formula: "y ~ x" },
    );
    const change = summary.coefficients.x - without.summary.coefficients.x;
    expectClose(
      records[0],
      { status: "not-estimable", dfbeta: { x: change }, cook: (change / summary.standardErrors.x) ** 2 },
      1e-8,
    );
  });
});

test("a unit that cannot move the chosen coefficient is never unexpected", async () => {
  const rows = CASES.weighted.data(3).map((row) => ({ ...row, y: row.g === "g1" && row.side === "s0" ? 1000 : row.y }));
  const { records } = await check(rows, { formula: "y ~ 0 + side", coefficients: ["sides1"], all: true });
  const others = records.filter((_, i) => rows[i].side !== "s1");
  expect(others.length).toBeGreaterThan(20);
  for (const record of others) expect(record).toMatchObject({ pValue: 1, scaledCook: null, flagged: false });
});

test.each(["weighted", "intercept", "slopes", "ar1", "exchangeable"])(
  "top rows lead with the corrupted row: %s",
  async (name) => {
    const { data, options } = CASES[name];
    for (let seed = 0; seed < 5; seed++) {
      const rows = data(seed, 60);
      const row = rows.findIndex((row) => rows.filter((other) => other.g === row.g).length >= 6 && Math.abs(row.x) > 1);
      rows[row].y += 40;
      const { records, summary } = await check(rows, { ...options, threshold: 0 });
      const record = records.find(({ id }) => id === rows[row].g);
      const expected = design(rows[row]).reduce(
        (sum, value, j) => sum + value * summary.coefficients[NAMES[j]],
        rows[row].o,
      );
      expectClose(record, { topRows: [{ row: row + 1, observed: rows[row].y, expected }] }, 1e-9);
      if (name !== "weighted")
        expect(Math.abs(record.topRows[0].expectedGivenCluster - rows[row].y + 40)).toBeLessThan(8);
    }
  },
);
