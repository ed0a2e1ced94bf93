import { describe, expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { expectClose, random } from "../support/index.js";

/** Clusters of five rows whose slope is 0.8 within and -0.6 between. `within` is the spread of x in a cluster. */
function opposed(seed: number, within: number) {
  const { normal } = random(seed);
  return Array.from({ length: 12 }, (_, g) => {
    const centre = normal();
    const level = -0.6 * centre + 0.05 * normal();
    return Array.from({ length: 5 }, (_, t) => {
      const step = within * normal();
      const [eta, error] = [level + 0.8 * step, normal()];
      const n = Math.max(0, Math.round(Math.exp(4 + eta) + Math.exp(2 + eta / 2) * error));
      return { g: `s${g}`, f: t % 2 ? "b" : "a", x: centre + step, y: eta + 0.1 * error, n };
    });
  }).flat();
}

const COUNTS = { formula: "n ~ x + (1 | g)", family: "poisson", quadrature: 1 } as const;
const hasRival = ({ warnings }: { warnings: string[] }) => warnings.some((text) => text.includes("second peak"));

// From lmer and glmer, started at a small and at a large variance: the higher of the two fits. The warning is due where
// their log-likelihoods are within 3.
test.each([
  [{ formula: "y ~ x + (1 | g)" }, 1, 0.1, 20.33325, 0.63821, true],
  [{ formula: "y ~ x + (1 | g)" }, 1, 0.12, 19.97265, 0.70414, false],
  [{ formula: "y ~ x + (1 | g)" }, 2, 0.1, 12.82696, -0.60753, false],
  [{ formula: "y ~ x + (x | g)" }, 2, 0.12, 9.858, 0.69364, false],
  [{ formula: "y ~ x + (x | g)" }, 3, 0.1, 21.52569, -0.54308, true],
  [{ formula: "y ~ x + (f || g)" }, 1, 0.12, 23.01626, 0.65975, false],
  [{ formula: "y ~ x + (f || g)" }, 3, 0.08, 33.03162, -0.55373, false],
  [COUNTS, 1, 0.1, -236.7041, -0.51772, true],
  [COUNTS, 2, 0.1, -249.87, 0.57914, false],
  [COUNTS, 3, 0.12, -238.8483, 0.66133, false],
])("%j is fitted at the higher peak (seed %i, spread %f)", async (options, seed, within, logLikelihood, x, warns) => {
  const { summary } = await check(opposed(seed, within), { ...options, top: 1 });
  expect(summary.converged).toBe(true);
  expect(summary.logLikelihood).toBeCloseTo(logLikelihood, 3);
  expect(summary.coefficients.x).toBeCloseTo(x, 3);
  expect(hasRival(summary)).toBe(warns);
});

test("a search in a sample of the clusters finds the higher peak of them all", async () => {
  // Copies of the clusters multiply the log-likelihood, and leave glmer's estimate above as it is.
  const rows = opposed(2, 0.1);
  const copies = Array.from({ length: 70 }, (_, copy) => rows.map((row) => ({ ...row, g: `${row.g}-${copy}` })));
  const { summary } = await check(copies.flat(), { ...COUNTS, rule: "top", top: 1 });
  expect(summary.coefficients.x).toBeCloseTo(0.57914, 3);
});

test("(f || g) has lme4's effects: an intercept, and apart from it one for each level", async () => {
  const { summary } = await check(opposed(1, 0.12), { formula: "y ~ x + (f || g)", top: 1 });
  const [{ terms, covariance }] = summary.randomEffects ?? [];
  expect(terms).toEqual(["(Intercept)", "fa", "fb"]);
  expect(covariance[0].slice(1)).toEqual([0, 0]);
});

/** A slope for each cluster, at times of its own, so that no two clusters' statistics merge. */
function slopes(clusters: number, size: number) {
  const { normal } = random(5);
  return Array.from({ length: clusters }, (_, g) => {
    const [level, slope] = [normal() + (g === 0 ? 40 : 0), 0.5 * normal() + (g === 1 ? 4 : 0)];
    return Array.from({ length: size }, (_, t) => {
      const x = normal();
      return { g: `s${g}`, t: 30 * t, x, y: level + (1 + slope) * x + normal() };
    });
  }).flat();
}

describe("--exact agrees with a new fit without the unit", () => {
  async function compare(rows: { g: string }[], options: any, tolerance: number) {
    const { summary, records } = await check(rows, { ...options, exact: true });
    const slopesWithout = [];
    for (const { id, varianceChange } of records.slice(0, 12)) {
      const left = rows.filter(({ g }) => g !== id);
      const { summary: without } = await check(left, { ...options, all: false, top: 1 });
      const [before, after] = [summary, without].map(({ randomEffects }) => randomEffects?.[0].covariance ?? []);
      const expected = {
        dispersion: summary.dispersion - without.dispersion,
        ...(before.length > 0 && { "var((Intercept) | g)": before[0][0] - after[0][0] }),
        ...(before.length > 1 && {
          "cov((Intercept), x | g)": before[1][0] - after[1][0],
          "var(x | g)": before[1][1] - after[1][1],
        }),
        ...(summary.correlation && { rho: summary.correlation.rho! - without.correlation!.rho! }),
      };
      expect(Object.keys(varianceChange ?? {})).toEqual(Object.keys(expected));
      expectClose(varianceChange, expected, tolerance, 1e-4);
      slopesWithout.push(without.coefficients.x);
    }
    return slopesWithout;
  }

  test.each([
    [{ formula: "y ~ x + (1 | g)" }, 0.09],
    [COUNTS, 0.1],
  ])("when that is at the other peak: %j", async (options, within) => {
    const found = await compare(opposed(1, within), { ...options, all: true }, 1e-2);
    expect(new Set(found.map(Math.sign)).size).toBe(2);
  });

  test("on large statistics, for units that move the variances a little and a lot", async () => {
    expect(await compare(slopes(11_500, 4), { formula: "y ~ x + (x | g)", top: 4 }, 1e-3)).toHaveLength(4);
  });

  test("under GEE", async () => {
    const options = { formula: "n ~ x", family: "poisson", cluster: "g", correlation: "exchangeable", top: 2 };
    expect(await compare(opposed(1, 0.01), options, 1e-2)).toHaveLength(2);
  });
});

test("too few rows for the random effects bring a warning, where lmer refuses", async () => {
  const warningsFor = async (size: number) =>
    (await check(slopes(40, size).slice(size), { formula: "y ~ x + (x | g)", top: 1 })).summary.warnings.join();
  expect(await warningsFor(2)).toContain("78 rows are too few to identify 78 random effects, 2 for each g");
  expect(await warningsFor(3)).not.toContain("too few");
});

test("the AR(1) correlation at the typical gap does not depend on the unit of time", async () => {
  const rows = slopes(30, 6).slice(12);
  const correlationIn = async (unit: number) => {
    const timed = rows.map((row) => ({ ...row, t: row.t * unit }));
    const options = { formula: "y ~ x", cluster: "g", time: "t", correlation: "ar1", top: 1 } as const;
    return (await check(timed, options)).summary.correlation;
  };
  const [bySteps, byDays] = [await correlationIn(1 / 30), await correlationIn(1 / 86_400)];
  expect(byDays?.rho).toBe(0);
  expect(byDays?.typicalGap).toBeCloseTo(30 / 86_400, 8);
  expect(byDays?.rhoAtTypicalGap).toBeCloseTo(bySteps?.rho ?? NaN, 4);
});
