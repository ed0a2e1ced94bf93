import { solve } from "ml-matrix";
import { expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { answersFor, BY_THE_BOOK, estimatingEquations, ROWS, simulated, sum } from "../support/generalised.js";
import { expectClose } from "../support/index.js";

test.each(answersFor("gee"))("%s agrees with geeglm", async (_, options, expected) => {
  const { summary } = await check(ROWS, { ...options, top: 1 });
  expect(summary.converged).toBe(true);
  expectClose(summary, expected, 1e-6, 0.1);
});

const TIMES = {
  "even times": ROWS,
  gaps: ROWS.filter((_, i) => i % 7 > 0),
  "fractional times": ROWS.map((row) => ({ ...row, t: 0.3 * row.t + row.o / 2 })),
};

test.each(Object.keys(BY_THE_BOOK).flatMap((family) => Object.keys(TIMES).map((times) => [family, times])))(
  "ar1 solves its equations: %s, %s",
  async (family: any, times) => {
    const [rows, { response, link }] = [TIMES[times], BY_THE_BOOK[family]];
    const formula = `${response} ~ x + u + offset(o)`;
    const options = { formula, family, link, weights: "w", cluster: "g", time: "t", top: 1 };
    const { summary } = await check(rows, { ...options, correlation: "ar1" });
    const { information, score, residuals } = estimatingEquations(rows, family, summary);
    expect(solve(information, score).norm()).toBeLessThan(1e-7);
    expectClose(summary, { dispersion: sum([...residuals.values()].map((r) => r * r)) / rows.length }, 1e-9);
    // ρ minimises the squared errors of the products of neighbouring residuals.
    const loss = (rho: number) =>
      sum(
        rows.slice(1).map((row, i) => {
          const product = (residuals.get(row)! * residuals.get(rows[i])!) / summary.dispersion;
          return row.g === rows[i].g ? (product - rho ** (row.t - rows[i].t)) ** 2 : 0;
        }),
      );
    const { rho } = summary.correlation as any;
    expect(loss(rho)).toBeLessThan(Math.min(loss(rho * 1.001), loss(rho / 1.001)));
  },
);

test.each(["exchangeable", "ar1", "unstructured"] as const)("%s converges on any seed", async (correlation) => {
  for (const family of ["binomial", "poisson", "gamma"] as const)
    for (let seed = 0; seed < 12; seed++) {
      const rows = simulated(seed, family, { clusters: 80, size: 4, deviation: (seed % 3) / 2 });
      const options = { formula: "y ~ x", family, link: BY_THE_BOOK[family].link as any, cluster: "g", time: "t" };
      const { summary } = await check(rows, { ...options, correlation, top: 1 });
      expect(summary.converged, `${family}, seed ${seed}`).toBe(true);
    }
});

test("an iteration that cannot settle says so, and does not run away", async () => {
  const rows = ROWS.filter(({ g }) => g <= 30);
  const options = {
    formula: "amount ~ x + u + offset(o)",
    family: "gamma",
    link: "log",
    weights: "w",
    top: 1,
  } as const;
  const { summary } = await check(rows, { ...options, cluster: "g", time: "t", correlation: "unstructured" });
  const { summary: plain } = await check(rows, options);
  expect(summary.warnings.join()).toContain("Try a simpler --correlation");
  expectClose(summary.coefficients, plain.coefficients, 0.5, 1);
});

test("a Poisson response may be an amount, and its unit does not matter", async () => {
  const options = { family: "poisson", cluster: "g", correlation: "exchangeable", top: 1 } as const;
  const [plain, scaled] = await Promise.all(
    ["amount ~ x", "I(amount / 1e9) ~ x"].map((formula) => check(ROWS, { ...options, formula })),
  );
  expectClose(scaled.records[0], { id: plain.records[0].id, cook: plain.records[0].cook }, 1e-6);
});
