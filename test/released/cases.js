// What was asked of the released command. `options` are those of `check()`, and `flagsOf` spells them as flags.
const LINEAR = { formula: "y ~ x + u", cluster: "g" };
const MIXED = { formula: "y ~ x + u + (1 | g)" };
const SLOPE = { formula: "y ~ x + t + (t | g)" };
const NESTED = { formula: "y ~ x + u + (1 | g/half)" };
const BINARY = { formula: "sick ~ x + u", cluster: "g", family: "binomial" };
const COUNTS = { formula: "count ~ x + u", cluster: "g", family: "poisson" };
const COSTS = { formula: "cost ~ x + u", cluster: "g", family: "gamma", link: "log" };
const GEE = { method: "gee", correlation: "exchangeable" };

const MODELS = {
  linear: LINEAR,
  weighted: { ...LINEAR, weights: "w" },
  "mixed-intercept": MIXED,
  "mixed-ml": { ...MIXED, method: "ml" },
  "mixed-slope": SLOPE,
  "mixed-nested": NESTED,
  exchangeable: { ...LINEAR, correlation: "exchangeable" },
  ar1: { ...LINEAR, correlation: "ar1", time: "t" },
  unstructured: { ...LINEAR, correlation: "unstructured", time: "t", where: "t < 3" },
  multivariate: { formula: "cbind(y, y2) ~ x", cluster: "g" },
  "smoothing-spline": { formula: "y ~ x + s(age) + (1 | g)", knots: 4 },
  "regression-spline": { formula: "y ~ x + bs(age)", cluster: "g" },
  huber: { ...LINEAR, loss: "huber" },
  lad: { ...LINEAR, loss: "lad" },
  "glm-binary": BINARY,
  "glm-binomial-probit": { ...BINARY, formula: "cbind(hits, misses) ~ x + u", link: "probit" },
  "glm-poisson": { ...COUNTS, formula: "count ~ x + u + offset(log(w))" },
  "glm-gamma": { ...COSTS, formula: "cost ~ site", link: "inverse" },
  "glm-gamma-log": COSTS,
  "gee-gaussian": { ...LINEAR, ...GEE },
  "gee-binary": { ...BINARY, ...GEE },
  "gee-poisson-ar1": { ...COUNTS, ...GEE, correlation: "ar1", time: "t" },
  "gee-gamma": { ...COSTS, ...GEE },
  "glmm-binary": { ...BINARY, formula: "sick ~ x + u + (1 | g)" },
  "glmm-poisson": { ...COUNTS, formula: "count ~ x + u + (1 | g)" },
  "glmm-gamma-laplace": { ...COSTS, formula: "cost ~ x + u + (1 | g)", quadrature: 1 },
};

const each = (input, cases, more = {}) =>
  Object.entries(cases).map(([name, options]) => ({ name, steps: [{ input: [input], options }], ...more }));
const everyModel = Object.entries(MODELS).map(([name, model]) => [`model-${name}`, { ...model, all: true }]);
/** A run that builds a state, then one that finds more rows of the same clusters. */
const withState = (name, model) => ({
  name,
  by: "command",
  steps: [["early.csv"], ["early.csv", "late.csv"]].map((input) => ({ input, options: { ...model, state: name } })),
});

/** `by` says how the test runs a case: through the command, a queue or `undue stream`, or else by `check()`. */
export const CASES = [
  ...each("small.csv", Object.fromEntries(everyModel)),
  ...each("medium.csv", {
    "rule-fdr": { ...MIXED, rule: "fdr", alpha: 0.2 },
    "rule-threshold": { ...LINEAR, threshold: 0.06 },
    "rule-top": { ...SLOPE, top: 4, rankBy: "scaledCook" },
    "unit-row": { ...MIXED, unit: "row" },
    "unit-row-poisson": { ...COUNTS, unit: "row", top: 5 },
    "unit-subgroup": { ...NESTED, unit: "half" },
    coefficients: { ...MIXED, coefficients: ["x"] },
    contrasts: { ...MIXED, contrasts: { gap: { x: 1, u: -1 } } },
    "measures-mixed": { ...SLOPE, measures: "all", top: 3 },
    "measures-rows": { formula: "y ~ x + u", measures: "all", top: 3 },
    "measures-spline": { ...MODELS["smoothing-spline"], unit: "row", measures: "all", top: 3 },
    "measures-glm": { formula: "sick ~ x + u", family: "binomial", measures: "all", top: 3 },
    "exact-mixed": { ...MIXED, exact: true, top: 3 },
    "exact-glm": { ...COUNTS, exact: true, top: 3 },
    "bootstrap-mixed": { ...MIXED, bootstrap: 50, seed: 7, top: 3 },
    "bootstrap-glm": { ...COUNTS, bootstrap: 50, top: 3 },
    peel: { ...MIXED, peel: true },
    "peel-glm": { ...COUNTS, peel: true, where: "t < 2" },
  }),
  ...each("small.csv", {
    "rule-leverage-cutoff": { formula: "cbind(hits, misses) ~ x + u", family: "binomial", rule: "leverage-cutoff" },
  }),
  ...each("gaps.csv", { "gaps-and-sole-support": { formula: "y ~ x + site", cluster: "g", weights: "w" } }),
  ...each("thousands", {
    "screened-linear": { ...LINEAR, formula: "plain ~ x + u" },
    "screened-mixed": MIXED,
    "screened-slope": SLOPE,
    "screened-coefficient": { ...MIXED, coefficients: ["x"] },
    "screened-ar1": MODELS.ar1,
    "screened-multivariate": { ...LINEAR, formula: "cbind(plain, plain2) ~ x + u" },
    "screened-rows": { ...MIXED, unit: "row", alpha: 0.001 },
  }),
  ...each(
    "medium.csv",
    {
      sets: {
        ...MIXED,
        set: [
          ["g7", "g57"],
          ["g1", "g2", "g3"],
        ],
        pairs: 5,
        exact: true,
      },
      segments: { ...MIXED, by: "site" },
    },
    { by: "command" },
  ),
  ...each("small.csv", { flip: { ...LINEAR, flip: "u", top: 2 } }, { by: "command" }),
  ...each(
    "large",
    { "executor-inline": { ...SLOPE, threads: 1 }, "executor-threads": { ...SLOPE, threads: 2 } },
    { by: "command" },
  ),
  ...each("thousands", { "executor-queue": MIXED }, { by: "queue" }),
  withState("state-incremental", MIXED),
  withState("state-warm-start", { ...COUNTS, ...GEE, top: 3 }),
  ...each(
    "medium.ndjson",
    {
      "stream-mixed": { ...MIXED, warmUp: 30, window: 60 },
      "stream-poisson": { ...COUNTS, warmUp: 30, window: 60, forget: true, alpha: 0.001 },
      "stream-all": { ...LINEAR, where: "u > 0.9", warmUp: 12, all: true },
    },
    { by: "stream" },
  ),
];

export function flagsOf(options) {
  return Object.entries(options).flatMap(([key, value]) => {
    const flag = `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    if (value === true) return [flag];
    if (key === "set") return value.flatMap((ids) => [flag, ids.join()]);
    return [flag, key === "contrasts" ? JSON.stringify(value) : String(value)];
  });
}
