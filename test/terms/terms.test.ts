// The expected values are those of lm and lmer: see answers.R.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { quantilesOver } from "../../src/dataset/quantiles.js";
import { run, stream } from "../live/support.js";
import { expectClose, expectSameRecords, ROOT, scratch } from "../support/index.js";

const data = join(ROOT, "test/terms/data.csv");
const answers = JSON.parse(readFileSync(join(ROOT, "test/terms/answers.json"), "utf8"));
const [header, ...lines] = readFileSync(data, "utf8").trim().split("\n");
const write = (path: string, rows: string[]) => (writeFileSync(path, [header, ...rows].join("\n")), path);

test.each<any>(answers.linear)("$formula agrees with lm", async ({ formula, names, values }) => {
  const { summary } = await check(data, { formula });
  expect(Object.keys(summary.coefficients)).toEqual(names);
  expectClose(Object.values(summary.coefficients), values, 1e-7, 1e-3);
});

test("a knot that falls on an end moves inside", async () => {
  const { summary } = await check(data, { formula: "y ~ bs(e, df = 6)" });
  expectClose(Object.values(summary.coefficients), answers.tied, 1e-7);
});

test("a column named pi comes before the number", async () => {
  const rows = stream(2, 20).map((row, i) => ({ ...row, pi: i % 7, p: i % 7 }));
  const [named, other] = [
    await check(rows, { formula: "y ~ I(pi * x)" }),
    await check(rows, { formula: "y ~ I(p * x)" }),
  ];
  expect(named.summary.coefficients["I(pi * x)"]).toBe(other.summary.coefficients["I(p * x)"]);
});

test("bases go in a mixed model", async () => {
  const { summary } = await check(data, { formula: answers.mixed.formula, method: "reml" });
  expectClose(Object.values(summary.coefficients), answers.mixed.values, 1e-3);
});

test("what is learnt does not depend on order, files or threads", async () => {
  const options = { formula: "scale(y) ~ poly(x, 3) + ns(z, 3) + cut(t, 3) + scale(m)", cluster: "g", all: true };
  const [folder, reversed] = [scratch(), lines.toReversed()];
  const parts = [0, 1, 2].map((i) =>
    write(
      join(folder, `${i}.csv`),
      reversed.filter((_, row) => row % 3 === i),
    ),
  );
  const [whole, split] = [await check(data, options), await check(parts, { ...options, threads: 2 })];
  expectClose(split.summary.coefficients, whole.summary.coefficients, 1e-9);
  expectSameRecords(split.records, whole.records, 1e-7);
});

test.each([
  ["incremental", {}],
  ["warm-start", { bootstrap: 20 }],
])("a state keeps what it first learnt: %s", async (mode, more: any) => {
  const options = { formula: "y ~ poly(x, 2) + ns(z, 3) + scale(t)", cluster: "g", state: scratch(), ...more };
  const folder = scratch();
  const first = write(join(folder, "1.csv"), lines.slice(0, 72));
  await check([first], options);
  const { summary } = await check([first, write(join(folder, "2.csv"), lines.slice(72))], options);
  expect(summary.state?.mode).toBe(mode);
  expectClose(Object.values(summary.coefficients), answers.frozen, 1e-7);
});

test("a stream keeps what its warm-up learnt", async () => {
  const rows = stream(1, 90);
  const early = rows.slice(0, 240).map(({ x }) => x);
  const mean = early.reduce((a, b) => a + b) / early.length;
  const options = { cluster: "g", warmUp: 60, all: true };
  const learnt = await run([rows], { ...options, formula: "y ~ I(abs(x - mean(x)))" });
  const given = await run([rows], { ...options, formula: `y ~ I(abs(x - ${mean}))` });
  expect(learnt.records.length).toBeGreaterThan(20);
  expectClose(
    learnt.records.map(({ cook }) => cook),
    given.records.map(({ cook }) => cook),
    1e-8,
  );
});

test("the audit names the column behind a learnt term", async () => {
  const rows = stream(3, 150).map((row) => ({ ...row, z: 50 + 5 * Math.sin(row.x * 99) }));
  for (const row of rows) if (row.g === "c7") row.z *= 1000;
  const formula = "scale(y) ~ poly(x, 2) + scale(z) + (1 | g)";
  const { records } = await check(rows, { formula, rule: "audit" });
  expect(records).toMatchObject([{ id: "c7", finding: { column: "z" } }]);
});

test("quantiles are exact when one far value crowds the rest into a bin", () => {
  const values = Float64Array.from({ length: 40_001 }, (_, i) => (i * 7919) % 40_001).with(0, -1e15);
  expect(quantilesOver(() => [values], [0, 0.25, 0.5, 1], -1e15, 40_000)).toEqual([-1e15, 10_000, 20_000, 40_000]);
});

test.each([
  ["y ~ poly(k, 3)", /at least 4 distinct/],
  ["y ~ poly(x, z)", /fixed values/],
  ["y ~ ns(x, dof = 3)", /unknown or repeated argument dof/],
  ["y ~ ns(x, knots = 99)", /must lie between/],
  ["y ~ log(poly(x, 2))", /several columns/],
  ["y ~ bs(x) * a", /term of its own/],
  ["y ~ relevel(factor(a), 'lov')", /Did you mean "low"/],
  ["y ~ cut(x)", /needs breaks/],
  ["y ~ scale(x * 0)", /do not vary/],
  ["y ~ log(x - mean(x))", /row \d+.*no finite value/],
  ["y ~ sinh(x)", /not supported\. (?!.*"sin")/],
  ["y ~ x %in% c(1, 2)", /I\(x %in% c\(1, 2\)\)/],
])("%s is refused", async (formula, message) => {
  await expect(check(data, { formula })).rejects.toThrow(message);
});
