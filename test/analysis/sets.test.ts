import { Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { CASES } from "../models/cases.js";
import { covarianceFrom, gls, measuresOf, quadratic } from "../support/brute-force.js";
import { expectClose, random } from "../support/index.js";

const NAMES = ["(Intercept)", "x", "u", "t"];
const design = (row) => [1, row.x, row.u, row.t];

describe.each(Object.entries(CASES))("%s", (_, { data, options }) => {
  test.each(["cluster", "row"])("deleting a set by %s equals solving again, and a refit a new fit", async (unit) => {
    const rows = data(3);
    const ids: string[] = rows.map((row, i) => (unit === "row" ? String(i + 1) : row.g));
    const shuffled = random(5).shuffled([...new Set(ids)]);
    const largest = rows.map(({ g }) => ids.filter((_, i) => rows[i].g === g)).sort((a, b) => b.length - a.length)[0];
    // By row: two of one cluster, that cluster whole, and rows from anywhere.
    const nested = unit === "row" ? [largest.slice(0, 2), largest, [...largest, ...shuffled.slice(0, 3)]] : [];
    const set = unit === "row" ? nested : [1, 2, 4].map((size) => shuffled.slice(0, size));
    const { summary, records } = await check(rows, { ...options, unit, set, all: true, measures: ["perturbation"] });
    const covariance = covarianceFrom(summary, "weights" in options);
    const full = gls(rows, design, covariance);
    const without = (named: string[]) => rows.filter((_, i) => !named.includes(ids[i]));
    set.forEach((named, k) => {
      const { cook, leverage, changes } = measuresOf(full, gls(without(named), design, covariance), 1);
      const dfbeta = Object.fromEntries(NAMES.map((name, j) => [name, changes[j]]));
      const found = summary.sets[k];
      expectClose(found, { cook, leverage, dfbeta, size: rows.length - without(named).length }, 1e-7, 1e-3);
      if (k > 0) expect(found.perturbation).toBeGreaterThanOrEqual(summary.sets[k - 1].perturbation - 1e-12);
      const parts = records.filter(({ id }) => named.includes(id)).map(({ perturbation }) => perturbation);
      if (unit === "cluster")
        expect(found.perturbation).toBeCloseTo(
          parts.reduce((a, b) => a + b),
          10,
        );
    });

    const exact = await check(rows, { ...options, unit, set: [set[1]], exact: true });
    const refit = await check(without(set[1]), options);
    const change = Matrix.columnVector(
      NAMES.map((name) => summary.coefficients[name] - refit.summary.coefficients[name]),
    );
    expectClose(exact.summary.sets[0].cookExact, quadratic(change, full.information) / 4, 1e-3);
  });
});

function line(seed: number, slope: number, size = 100) {
  const { normal } = random(seed);
  return Array.from({ length: size }, (_, i) => {
    const x = normal();
    return { g: `g${i >> 1}`, x, y: slope * x + normal() };
  });
}

test("the search for pairs finds two rows that mask each other", async () => {
  const twins = [0, 1].map(() => ({ g: "twin", x: 60, y: 0 }));
  const { summary, records } = await check([...line(1, 1), ...twins], { formula: "y ~ x", pairs: 30, all: true });
  expect(summary.pairs[0].ids.toSorted()).toEqual(["101", "102"]);
  expect(summary.pairs[0].cook).toBeGreaterThan(100 * (records[100].cook + records[101].cook));
});

test("a set that holds a whole level is not estimable, and an unknown id is refused", async () => {
  const rows = line(1, 1).map((row, i) => ({ ...row, rare: i < 4 }));
  const options = { formula: "y ~ x + rare", cluster: "g" };
  const { summary } = await check(rows, { ...options, set: [["g0", "g1"]], exact: true });
  expect(summary.sets[0]).toMatchObject({ status: "not-estimable", cook: null, cookExact: null });
  await expect(check(rows, { ...options, set: [["g0", "nobody"]] })).rejects.toThrow(/"nobody"/);
});

describe("flip", () => {
  const isSignificant = ({ estimate, standardError }) => Math.abs(estimate) >= 1.959964 * standardError;
  const withSlope = async (slope: number) => {
    const rows = line(2, 0);
    const { summary } = await check(rows, { formula: "y ~ x" });
    return rows.map((row) => ({ ...row, y: row.y + (slope - summary.coefficients.x) * row.x }));
  };

  test.each([
    ["y ~ x", 0.25, true],
    ["y ~ x", -0.25, true],
    ["y ~ x", 0.1, false],
    ["y ~ x + (1 | g)", -0.1, false],
  ])("%s with slope %d: small sets, confirmed by new fits", async (formula, slope, significant) => {
    const [rows, options] = [await withSlope(slope), { formula, cluster: "g" }];
    const { flip } = (await check(rows, { ...options, flip: "x" })).summary;
    expect(flip.significant).toBe(significant);
    for (const { ids, ...claimed } of [flip.sign, flip.significance]) {
      const { summary } = await check(
        rows.filter(({ g }) => !ids.includes(g)),
        options,
      );
      expectClose(claimed, { estimate: summary.coefficients.x, standardError: summary.standardErrors.x }, 1e-4, 0.01);
    }
    expect(flip.sign.estimate * slope).toBeLessThan(0);
    expect(isSignificant(flip.significance)).toBe(!significant);
    expect(flip.significance.ids.length).toBeLessThanOrEqual(5);
  });

  test("one row that hides an effect is found, whichever way it pulls", async () => {
    for (const y of [-400, 400]) {
      const rows = [...line(3, 1), { g: "gross", x: 0.5, y }];
      const { flip } = (await check(rows, { formula: "y ~ x", flip: "x" })).summary;
      expect(flip).toMatchObject({ significant: false, significance: { ids: ["101"] } });
    }
  });

  test("going from one significant side to the other is no loss of significance", async () => {
    const { flip } = (await check([...line(3, 2), { g: "gross", x: 50, y: -100 }], { formula: "y ~ x", flip: "x" }))
      .summary;
    expect(flip).toMatchObject({ significant: true, sign: { ids: ["101"] }, significance: null });
  });
});
