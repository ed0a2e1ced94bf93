// Expected fits are R's on overdispersed.csv: MASS::glm.nb, lme4::glmer.nb, and glm with an epsilon of 1e-14.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { audit, check } from "../../pipelines/index.js";
import { Random } from "../../src/numerics/random.js";
import { simulated } from "../support/generalised.js";
import { expectClose, ROOT } from "../support/index.js";
import { describeWithRedis, queue } from "../support/redis.js";

const FILE = join(ROOT, "test/fixtures/generalised/overdispersed.csv");
const ROWS = readFileSync(FILE, "utf8")
  .trim()
  .split("\n")
  .slice(1)
  .map((line) => line.split(",").map(Number))
  .map(([g, x, y]) => ({ g, x, y }));
const pair = (intercept: number, x: number) => ({ "(Intercept)": intercept, x });
const NEGATIVE_BINOMIAL: any = { formula: "y ~ x", cluster: "g", family: "negative-binomial" };
const MODELS: [string, any][] = [
  ["a GLM", NEGATIVE_BINOMIAL],
  ["GEE", { ...NEGATIVE_BINOMIAL, correlation: "exchangeable" }],
  ["a mixed model", { ...NEGATIVE_BINOMIAL, formula: "y ~ x + (1 | g)" }],
];

test.each<[any, any, number]>([
  [
    NEGATIVE_BINOMIAL,
    {
      coefficients: pair(1.176315076325, 0.428250979107),
      standardErrors: pair(0.079261394035, 0.071080463662),
      theta: 1.685765262548,
      logLikelihood: -347.503357952448,
    },
    1e-6,
  ],
  [
    { ...MODELS[2][1], quadrature: 1 },
    {
      coefficients: pair(1.0528267, 0.4151843),
      theta: 2.8614097,
      randomEffects: [{ covariance: [[0.2120573]] }],
      logLikelihood: -342.53976,
    },
    1e-4,
  ],
  [
    { formula: "y ~ x", family: "quasipoisson" },
    {
      coefficients: pair(1.174482518455, 0.436298561056),
      standardErrors: pair(0.087773375267, 0.07255333538),
      dispersion: 3.336488127634,
      logLikelihood: undefined,
    },
    1e-6,
  ],
  [
    { formula: "I(y / (y + 3)) ~ x", family: "quasibinomial" },
    {
      coefficients: pair(-0.337042496568, 0.343881925615),
      standardErrors: pair(0.0834640689, 0.076199701584),
      dispersion: 0.244122541305,
    },
    1e-6,
  ],
])("%j agrees with R", async (options, expected, tolerance) => {
  expectClose((await check(ROWS, { ...options, top: 1 })).summary, expected, tolerance);
});

describe.each(MODELS)("negative binomial counts in %s", (_, model) => {
  test("--exact is a fresh fit without the cluster, theta included", async () => {
    const options = { ...model, coefficients: ["x"], top: 2 };
    const { summary, records } = await check(ROWS, { ...options, exact: true });
    expect(records).toHaveLength(2);
    for (const { id, cookExact } of records) {
      const rest = await check(
        ROWS.filter(({ g }) => String(g) !== id),
        options,
      );
      const shift = (summary.coefficients.x - rest.summary.coefficients.x) / summary.standardErrors.x;
      expect(cookExact! / shift ** 2).toBeCloseTo(1, 3);
    }
  });

  test("counts that vary less than Poisson's get a warning and Poisson's fit", async () => {
    const rows = ROWS.map(({ g, x }, i) => ({ g, x, y: Math.round(Math.exp(1 + 0.4 * x + (g % 3) / 9)) + (i % 2) }));
    const { summary } = await check(rows, { ...model, top: 1 });
    const plain = await check(rows, { ...model, family: "poisson", top: 1 });
    expect(summary.warnings.join()).toContain("theta has no finite estimate");
    expectClose(summary, { coefficients: plain.summary.coefficients, converged: true }, 1e-4);
  });
});

/** Clean rows of a family, and a cluster 0 that is made wrong by `spoil`. */
function panel(draw: (eta: number, random: Random) => object, deviation: number, spoil: (row: any) => object) {
  const random = new Random(3, "panel");
  return Array.from({ length: 250 }, (_, g) => {
    const level = deviation * random.normal();
    return Array.from({ length: 5 }, (_, t) => {
      const x = random.normal();
      const row = { g, t, x, ...draw(1 + 0.4 * x + level, random) };
      return g === 0 ? { ...row, ...spoil(row) } : row;
    });
  }).flat();
}
const count = (eta: number, random: Random) => ({ y: random.poisson((Math.exp(eta) * random.gamma(3)) / 3) });
function share(eta: number, random: Random) {
  const [a, b] = [random.gamma(30 / (1 + Math.exp(-eta - 1))), random.gamma(30 / (1 + Math.exp(eta + 1)))];
  const s = random.binomial(20, a / (a + b));
  return { y: a / (a + b), s, f: 20 - s };
}
const scaled = ({ y }: any) => ({ y: 30 * (y + 1) });
const sunk = () => ({ y: 0.2, s: 2, f: 18 });
const LINE = { formula: "y ~ x", cluster: "g" };

describe.each<[string, any, any[]]>([
  ["negative binomial", NEGATIVE_BINOMIAL, panel(count, 0, scaled)],
  ["negative binomial GEE", MODELS[1][1], panel(count, 0.3, scaled)],
  ["quasipoisson", { ...LINE, family: "quasipoisson" }, panel(count, 0, scaled)],
  ["quasibinomial shares", { ...LINE, family: "quasibinomial" }, panel(share, 0, sunk)],
  ["quasibinomial counts", { ...LINE, formula: "cbind(s, f) ~ x", family: "quasibinomial" }, panel(share, 0, sunk)],
  ["shares under GEE", { ...LINE, family: "binomial", correlation: "exchangeable" }, panel(share, 0.2, sunk)],
])("%s", (_, options, rows) => {
  test("clean clusters have about their share of small p-values", async () => {
    const { summary, records } = await check(rows.slice(5), { ...options, all: true });
    const small = records.filter(({ pValue }) => pValue! < 0.1).length;
    expect(summary.flagged).toBe(0);
    // 25 are expected, give or take 5, and discrete p-values are conservative.
    expect(small).toBeGreaterThan(8);
    expect(small).toBeLessThan(40);
  });

  test("a check and an audit find the one wrong cluster", async () => {
    const flagged = ({ records }: any) => records.filter((record: any) => record.flagged).map(({ id }: any) => id);
    expect(flagged(await check(rows, options))).toEqual(["0"]);
    expect(flagged(await audit(rows, { ...options, time: "t" }))).toEqual(["0"]);
  });
});

test("a quasi family refuses random effects, and a negative binomial one rates", async () => {
  const rows = simulated(1, "poisson");
  await expect(check(rows, { formula: "y ~ x + (1 | g)", family: "quasipoisson" })).rejects.toThrow(
    "needs a likelihood",
  );
  const rates = rows.map((row) => ({ ...row, y: row.y / 2, w: 2 }));
  await expect(check(rates, { ...NEGATIVE_BINOMIAL, weights: "w" })).rejects.toThrow("offset(log(exposure))");
});

describeWithRedis("on a queue", () => {
  test("theta and the records are those of a local run", async () => {
    const { options, worker } = await queue();
    await worker();
    const [local, queued] = [
      await check(FILE, { ...NEGATIVE_BINOMIAL, top: 2 }),
      await check(FILE, { ...NEGATIVE_BINOMIAL, top: 2, ...options }),
    ];
    expect([queued.summary.theta, queued.records]).toEqual([local.summary.theta, local.records]);
  });
});
