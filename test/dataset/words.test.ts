// Words must give what the same data give as numbers.
import { expect, test } from "vitest";
import { audit, check } from "../../pipelines/index.js";
import { simulated } from "../support/generalised.js";
import { expectClose } from "../support/index.js";

const ROWS = simulated(5, "binomial", { clusters: 30, size: 4 });
const BINARY: any = { formula: "y ~ x", cluster: "g", family: "binomial", top: 2 };
const recoded = (no: unknown, yes: unknown) => ROWS.map((row) => ({ ...row, y: row.y ? yes : no }));

test.each([
  ["y", "absent", "present"],
  ["y", "N", "P"],
  ["y", "no", "Yes"],
  ["factor(y)", "absent", "present"],
  ["factor(y)", 2, 10],
])("the response %s may be %s and %s", async (response, no, yes) => {
  const { coefficients, logLikelihood } = (await check(ROWS, BINARY)).summary;
  const { summary } = await check(recoded(no, yes), { ...BINARY, formula: `${response} ~ x` });
  expectClose(summary, { coefficients, logLikelihood }, 1e-9);
});

test("an audit takes a response in words", async () => {
  const options = { ...BINARY, top: undefined, time: "t" };
  const [words, numbers] = [await audit(recoded("absent", "present"), options), await audit(ROWS, options)];
  expectClose(words.summary, { coefficients: numbers.summary.coefficients, flagged: numbers.summary.flagged }, 1e-9);
});

test("a third word is an error, and so are words in another family", async () => {
  const withThird = (rows: any[]) => rows.with(7, { ...rows[7], y: "maybe" });
  await expect(check(withThird(recoded("off", "on")), BINARY)).rejects.toThrow('has 3: "maybe", "off", "on"');
  await expect(check(withThird(recoded("no", "yes")), BINARY)).rejects.toThrow("row 8");
  await expect(check(recoded("off", "on"), { ...BINARY, family: "poisson" })).rejects.toThrow("is not a number");
});

test.each([1, 2])("a proportion may be rounded to %d decimals", async (decimals) => {
  const rows = ROWS.map(({ x }, i) => ({ x, n: 8, y: Number((((i * 5) % 9) / 8).toFixed(decimals)) }));
  const options: any = { formula: "y ~ x", weights: "n", top: 1 };
  const { coefficients } = (await check(rows, { ...options, family: "quasibinomial" })).summary;
  expectClose((await check(rows, { ...options, family: "binomial" })).summary, { coefficients, dispersion: 1 }, 1e-6);
});

test.each([{}, { family: "gamma", link: "log" }])("unstructured times may be words, with %j", async (family) => {
  const names = ["base", "early", "late", "later"];
  const rows = simulated(6, "gamma", { size: 4, deviation: 0.3 })
    .map((row) => ({ ...row, visit: names[row.t] }))
    .reverse();
  const options: any = { formula: "y ~ x", cluster: "g", correlation: "unstructured", top: 1, ...family };
  const { coefficients, correlation } = (await check(rows, { ...options, time: "t" })).summary;
  const { summary } = await check(rows, { ...options, time: "visit" });
  expectClose(summary, { coefficients, correlation: { ...correlation, timeNames: names } }, 1e-9);
  await expect(check(rows, { ...options, time: "visit", correlation: "ar1" })).rejects.toThrow("is not a number");
});
