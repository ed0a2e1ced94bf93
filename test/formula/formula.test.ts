// The expected values are those of R's lm() and lme4's lmer(); answers.R makes them.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { expectClose } from "../support/index.js";

type Answer = { formula: string; names: string[]; values: number[]; aliased: string[]; logLikelihood?: number };
const answers: { columns: Record<string, unknown[]>; fixed: Answer[]; mixed: Answer[] } = JSON.parse(
  readFileSync(new URL("answers.json", import.meta.url), "utf8"),
);
const rows = answers.columns.y.map((_, i) =>
  Object.fromEntries(Object.entries(answers.columns).map(([name, values]) => [name, values[i]])),
);

test.each(answers.fixed)("$formula agrees with lm", async ({ formula, names, values, aliased }) => {
  const { summary } = await check(rows, { formula });
  expect(Object.keys(summary.coefficients)).toEqual(names);
  expect(summary.aliased).toEqual(aliased);
  expectClose(Object.values(summary.coefficients), values, 1e-8, 1e-5);
});

test.each(answers.mixed)("$formula agrees with lmer", async ({ formula, names, values, logLikelihood }) => {
  const { summary } = await check(rows, { formula });
  expect(Object.keys(summary.coefficients)).toEqual(names);
  expectClose(Object.values(summary.coefficients), values, 1e-5);
  expectClose(summary.logLikelihood, logLikelihood, 1e-8);
});

test.each([
  ["(1 | g/h)", "g"],
  ["(1 | gh) + (1 | g)", "g"],
  ["(1 | g:h)", "g:h"],
])("the cluster of %s is %s", async (effects, cluster) => {
  expect((await check(rows, { formula: `y ~ x + ${effects}` })).summary.clusterColumn).toBe(cluster);
});

test.each([
  ["y", "BAD_FORMULA", "needs a response"],
  ["~ x", "BAD_FORMULA", "needs a response"],
  ["y ~ x ~ z", "BAD_FORMULA", "one ~"],
  ["y ~ x +", "BAD_FORMULA", "at its end"],
  ["y ~ (x + z", "BAD_FORMULA", "expected )"],
  ["y ~ my dose", "BAD_FORMULA", "backticks"],
  ["y ~ 'x'", "BAD_FORMULA", "backticks"],
  [". ~ x", "BAD_FORMULA", "Name the response"],
  ["y ~ 2 * x", "BAD_FORMULA", "I()"],
  ["y ~ x^0.5", "BAD_FORMULA", "I(x^0.5)"],
  ["y ~ x > 0", "BAD_FORMULA", "I(x > 0)"],
  ["y ~ sqr(z)", "BAD_FORMULA", 'Did you mean "sqrt"'],
  ["y ~ constructor(z)", "BAD_FORMULA", "not supported"],
  ["y ~ log(z, bass = 2)", "BAD_FORMULA", "takes x, base"],
  ["y ~ pmax(z)", "BAD_FORMULA", "number of arguments"],
  ["y ~ x:offset(z)", "BAD_FORMULA", "offset(z) cannot stand there"],
  ["y ~ x + 1 | g", "BAD_FORMULA", "(1 | g)"],
  ["y ~ (1 | g + h)", "BAD_FORMULA", "a:b or a/b"],
  ["y ~ (0 | g)", "BAD_FORMULA", "no effect"],
  ["y ~ x + y", "BAD_FORMULA", "also on the right"],
  ["y ~ 0", "BAD_FORMULA", "intercept"],
  ["y ~ xx", "UNKNOWN_COLUMN", 'Did you mean "x"'],
  ["a ~ x", "STRAY_TEXT", "is not a number"],
  ["y ~ x + (1 | g) | h", "BAD_FORMULA", "do not combine"],
  [`y ~ ${"(".repeat(50)}x${")".repeat(50)}`, "LIMIT_EXCEEDED", "nested too deeply"],
  [`y ~ ${[..."abcdefghijklmnopqrstuvw"].join("*")}`, "LIMIT_EXCEEDED", "too many terms"],
])("%s is refused", async (formula, code, words) => {
  await expect(check(rows, { formula })).rejects.toMatchObject({ code, message: expect.stringContaining(words) });
});
