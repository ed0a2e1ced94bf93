import { describe, expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { answersFor, ROWS, simulated } from "../support/generalised.js";
import { expectClose } from "../support/index.js";

const summaryOf = async (rows: any[], options: any) => (await check(rows, { top: 1, ...options })).summary;
const binary = { formula: "y ~ x", family: "binomial" };

test.each(answersFor("glm"))("%s agrees with glm", async (_, options, expected) => {
  const summary = await summaryOf(ROWS, options);
  expect(summary.converged).toBe(true);
  expectClose(summary, expected, 1e-6, 0.1);
});

test("a maximum at the edge of the range is reached, with a warning", async () => {
  // From glm(edge ~ x, poisson("identity"), start = c(3, 0)), whose smallest mean is 0.
  const summary = await summaryOf(ROWS, { formula: "edge ~ x", family: "poisson", link: "identity" });
  expectClose(summary, { converged: false, deviance: 350.07415707 }, 1e-6);
  expect(summary.warnings[0]).toContain("edge of its range");
});

test("yes and no are 1 and 0", async () => {
  const [words, numbers] = await Promise.all(
    ["word ~ x", "yes ~ x"].map((formula) => summaryOf(ROWS, { formula, family: "binomial" })),
  );
  expect(words.coefficients).toEqual(numbers.coefficients);
});

test("rows with no trials are counted, and get no record", async () => {
  const { summary, records } = await check(ROWS, { formula: "cbind(s0, f0) ~ x", family: "binomial", all: true });
  const used = ROWS.flatMap(({ s0, f0 }, i) => (s0 + f0 > 0 ? [String(i + 1)] : []));
  expect(records.map(({ id }) => id)).toEqual(used);
  expect(summary.rowsDropped).toEqual({ zeroWeight: ROWS.length - used.length });
});

test.each([
  ["binomial", "probit", { effect: 3 }],
  ["binomial", "cloglog", { effect: 2 }],
  ["binomial", "cauchit", { effect: 2 }],
  ["poisson", "log", { level: 18, effect: 1 }],
  ["poisson", "log", { level: -3, effect: 2 }],
  ["gamma", "log", { level: -25, effect: 3, deviation: 2 }],
  ["gamma", "log", { deviation: 4 }],
  ["gamma", "inverse", { level: 15, effect: 0.3 }],
  ["gamma", "identity", { effect: 0.5 }],
])("%s with the %s link converges on any seed: %j", async (family, link, shape) => {
  for (let seed = 0; seed < 15; seed++) {
    const { converged } = await summaryOf(simulated(seed, family, shape), { formula: "y ~ x", family, link });
    expect(converged, `seed ${seed}`).toBe(true);
  }
});

describe("separation", () => {
  const rows = simulated(1, "binomial");
  const withLevel = (from: any[], y: number) =>
    from.map((row) => ({ ...row, arm: row.g < 3 ? "rare" : "common", y: row.g < 3 ? y : row.y }));

  test.each(["logit", "probit", "cloglog", "cauchit"])("is an error if complete (%s)", async (link) => {
    for (const y of [({ x }) => Number(x > 0.2), () => 0, () => 1])
      await expect(
        summaryOf(
          rows.map((row) => ({ ...row, y: y(row) })),
          { ...binary, link },
        ),
      ).rejects.toMatchObject({ code: "SEPARATION" });
  });

  test.each([
    ["binomial", "logit", 0],
    ["binomial", "logit", 1],
    ["binomial", "probit", 1],
    ["binomial", "cloglog", 0],
    ["binomial", "cloglog", 1],
    ["binomial", "cauchit", 0],
    ["poisson", "log", 0],
  ])("names the level that has one outcome (%s, %s, %d)", async (family, link, y) => {
    const summary = await summaryOf(withLevel(simulated(1, family), y), { formula: "y ~ x + arm", family, link });
    expect(summary.converged).toBe(false);
    expect(summary.warnings[0]).toMatch(/^separation: .* so armrare cannot be estimated/);
  });

  test.each([{ formula: "y ~ x + arm + (1 | g)" }, { formula: "y ~ x + arm", cluster: "g", method: "gee" }])(
    "stops %j",
    async (options) => {
      await expect(summaryOf(withLevel(rows, 0), { ...binary, ...options })).rejects.toMatchObject({
        code: "SEPARATION",
        message: expect.stringContaining("armrare"),
      });
    },
  );

  // With one covariate, the estimates are finite just if the two outcomes overlap in it.
  test.each([{ level: -6, clusters: 300 }, { effect: 25 }, { effect: 4, clusters: 3 }])(
    "is reported just when the outcomes do not overlap: %j",
    async (shape) => {
      for (let seed = 0; seed < 20; seed++) {
        const data = simulated(seed, "binomial", shape);
        const [no, yes] = [0, 1].map((value) => data.filter(({ y }) => y === value).map(({ x }) => x));
        const overlap = Math.max(...no) > Math.min(...yes) && Math.max(...yes) > Math.min(...no);
        const outcome = await summaryOf(data, binary).then(
          ({ converged }) => converged,
          ({ code }) => code,
        );
        expect(outcome, `seed ${seed}`).toBe(overlap || "SEPARATION");
      }
    },
  );
});

test.each([
  ["yes ~ x", "binomial", "yes", 2],
  ["yes ~ x", "binomial", "yes", 0.5],
  ["cbind(s, f) ~ x", "binomial", "f", -1],
  ["cbind(s, f) ~ x", "binomial", "s", 1.5],
  ["count ~ x", "poisson", "count", -1],
  ["count ~ x + (1 | g)", "poisson", "count", 2.5],
  ["amount ~ x", "gamma", "amount", 0],
])("%s (%s) names the row where %s is %d", async (formula, family, column, value) => {
  await expect(summaryOf(ROWS.with(16, { ...ROWS[16], [column]: value }), { formula, family })).rejects.toMatchObject({
    code: "BAD_VALUE",
    place: { row: 17, column, value: String(value) },
  });
});

test("the scale of the weights does not move the estimates", async () => {
  const options = { formula: "yes ~ x", family: "binomial", weights: "w" };
  const light = await summaryOf(
    ROWS.map((row) => ({ ...row, w: row.w * 1e-10 })),
    options,
  );
  expectClose(
    light,
    { warnings: [], converged: true, coefficients: (await summaryOf(ROWS, options)).coefficients },
    1e-7,
  );
});

test("a Gaussian log link takes responses of zero and less", async () => {
  // With one factor, the fitted means are those of the groups.
  const rows = [-1, 0, 4, 5, 3, 5].map((y, i) => ({ y, arm: i < 3 ? "a" : "b" }));
  const { coefficients } = await summaryOf(rows, { formula: "y ~ arm", link: "log" });
  expectClose(coefficients, { "(Intercept)": 0, armb: Math.log(13 / 3) }, 1e-7, 1);
});

describe("overdispersion", () => {
  const warned = async (rows: any[], options: any) =>
    (await summaryOf(rows, { family: "poisson", ...options })).warnings.filter((text) => /overdispersed/.test(text));

  test("gets a warning with a remedy", async () => {
    const clustered = simulated(1, "poisson", { level: 1, deviation: 0.7 });
    expect(await warned(clustered, { formula: "y ~ x", cluster: "g" })).toEqual([
      expect.stringContaining("Use --method gee, or add (1 | g)."),
    ]);
    expect(await warned(clustered, { formula: "y ~ x + (1 | g)" })).toEqual([]);
    expect(await warned(clustered, { formula: "y ~ x", cluster: "g", method: "gee" })).toEqual([]);
    expect(await warned(clustered, { formula: "y ~ x + (1 | t)" })).toHaveLength(1);
    expect(await warned(ROWS, { formula: "cbind(s, f) ~ x", family: "binomial" })).toHaveLength(1);
  });

  test("is not seen in one stray row, or in weights", async () => {
    const rows = simulated(1, "poisson", { level: 1 });
    expect(await warned(rows.with(3, { ...rows[3], y: 80 }), { formula: "y ~ x" })).toEqual([]);
    expect(
      await warned(
        rows.map((row) => ({ ...row, w: 3 })),
        { formula: "y ~ x", weights: "w" },
      ),
    ).toEqual([]);
  });

  test.each([
    ["y ~ x", { level: -3, effect: 1 }],
    ["y ~ x", { level: -5, effect: 2 }],
    ["y ~ x + (1 | g)", { level: -2.5, effect: 1, deviation: 0.5 }],
  ])("is not seen in clean sparse counts: %s, %j", async (formula, shape) => {
    for (let seed = 0; seed < 20; seed++)
      expect(await warned(simulated(seed, "poisson", { clusters: 100, ...shape }), { formula }), `${seed}`).toEqual([]);
  });
});

test.each([
  [{ formula: "yes ~ x", link: "sqrt" }, "BAD_OPTION"],
  [{ formula: "yes ~ x", method: "reml" }, "BAD_OPTION"],
  [{ formula: "yes ~ x", quadrature: 3 }, "BAD_OPTION"],
  [{ formula: "yes ~ x", correlation: "exchangeable" }, "BAD_OPTION"],
  [{ formula: "yes ~ x", cluster: "g", correlation: "exchangeable", method: "ml" }, "BAD_OPTION"],
  [{ formula: "cbind(s, f) ~ x", family: "poisson" }, "UNSUPPORTED_MODEL"],
  [{ formula: "yes ~ x + (1 | g)", method: "gee" }, "UNSUPPORTED_MODEL"],
  [{ formula: "yes ~ x + (1 | g)", unit: "row" }, "UNSUPPORTED_MODEL"],
  [{ formula: "yes ~ x + (1 | g)", link: "log" }, "UNSUPPORTED_MODEL"],
  [{ formula: "amount ~ x + (1 | g)", family: "gamma" }, "UNSUPPORTED_MODEL"],
  [{ formula: "yes ~ x + (x + t | g)", quadrature: 100 }, "LIMIT_EXCEEDED"],
])("%j is refused", async (options, code) => {
  await expect(summaryOf(ROWS, { family: "binomial", ...options })).rejects.toMatchObject({ code });
});
