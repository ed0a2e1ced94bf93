// Expected values come from the dense models, with a dummy for every level, fitted again without each unit.
import { expect, test } from "vitest";
import { audit, check } from "../../pipelines/index.js";
import { crossedPanel } from "../support/crossed.js";
import { expectClose } from "../support/index.js";

const slopesOf = ({ x, u }: any) => ({ x, u });
const DUMMIES = "x + u + factor(store) + factor(week)";
const dense = async (rows: object[], options: any) => (await check(rows, { ...options, top: 1 })).summary;
const small = crossedPanel();
// Week 99 is in one store only, and goes with it.
const withOwnWeek = small.map((row, i) => (row.store === 0 && i < 60 ? { ...row, week: 99 } : row));

test.each([
  ["stores", withOwnWeek, {}, (row: any) => row.store],
  ["weeks", small, { cluster: "week" }, (row: any) => row.week],
  ["rows", small, { unit: "row" }, (_: any, i: number) => i + 1],
  ["shelves", small, { unit: "shelf" }, (row: any) => `${row.store}/${row.shelf}`],
  ["large stores", crossedPanel({ stores: 4, rows: 900 }), {}, (row: any) => row.store],
])("deleting %s from an absorbed linear model is a refit", async (_, rows, options: any, idOf) => {
  const { summary, records } = await check(rows, {
    formula: "y ~ x + u | store + week",
    weights: "w",
    all: true,
    ...options,
  });
  const model = { formula: `y ~ ${DUMMIES}`, weights: "w" };
  const full = await dense(rows, model);
  expectClose(summary, { standardErrors: slopesOf(full.standardErrors), logLikelihood: full.logLikelihood }, 1e-9);
  for (const record of records.toSorted((a, b) => a.id.localeCompare(b.id)).slice(0, 3)) {
    const { coefficients } = await dense(
      rows.filter((row, i) => String(idOf(row, i)) !== record.id),
      model,
    );
    const shift = { x: full.coefficients.x - coefficients.x, u: full.coefficients.u - coefficients.u };
    expectClose(record.dfbeta, shift, 1e-7, 1e-4);
  }
});

test.each([
  ["count", { family: "poisson" }],
  ["count", { family: "quasipoisson" }],
  ["count", { family: "negative-binomial" }],
  ["sick", { family: "binomial", link: "probit" }],
  ["exp(y)", { family: "gamma", link: "log" }],
])("absorbing effects changes nothing in a generalised model of %s", async (response, family: any) => {
  const rows = crossedPanel({ stores: 10, rows: 300 });
  const options = { ...family, cluster: "store", top: 2, exact: true };
  const ours = await check(rows, { ...options, formula: `${response} ~ x + u | store + week` });
  const full = await check(rows, {
    ...family,
    cluster: "store",
    formula: `${response} ~ ${DUMMIES}`,
    coefficients: ["x", "u"],
    all: true,
  });
  const { coefficients, standardErrors, robustStandardErrors, logLikelihood } = full.summary;
  expectClose(
    ours.summary,
    {
      coefficients: slopesOf(coefficients),
      standardErrors: slopesOf(standardErrors),
      robustStandardErrors: slopesOf(robustStandardErrors),
      ...(logLikelihood !== undefined && { logLikelihood }),
    },
    1e-5,
  );
  for (const record of ours.records) {
    expectClose(record.dfbeta, full.records.find(({ id }) => id === record.id)!.dfbeta, 1e-4, 1e-3);
    expect(record.cookExact).toBeGreaterThan(0);
  }
});

test("levels that say nothing are dropped and counted, and so are terms that the effects determine", async () => {
  const [row] = small;
  // Store 101 is left with one row once week 50 has gone.
  const extra = [
    [100, 1, 3],
    [101, 50, 2],
    [101, 1, 4],
    [102, 1, 0],
    [102, 2, 0],
  ].map(([store, week, count]) => ({ ...row, store, week, count }));
  const options = { family: "poisson", formula: "count ~ x + I(store^2) + u | store + week" } as const;
  const { summary } = await check([...small, ...extra], options);
  expect(summary).toMatchObject({
    rows: 220,
    rowsDropped: { singleton: 3, constantOutcome: 2 },
    aliased: ["I(store^2)"],
  });
  expectClose(summary.coefficients, (await dense(small, options)).coefficients, 1e-7);
});

test("a factor of many levels is absorbed", async () => {
  const rows = crossedPanel({ stores: 1001, rows: 3003 });
  const [large, absorbed] = await Promise.all(
    ["y ~ x + u + factor(store)", "y ~ x + u | store"].map((formula) => dense(rows, { formula, cluster: "store" })),
  );
  expectClose(large, { coefficients: absorbed.coefficients, standardErrors: absorbed.standardErrors }, 1e-9);
});

test.each([
  ["y ~ x + u | store + week", "y", "gaussian"],
  ["y ~ x + u + (1 | store) + (1 | week)", "y", "gaussian"],
  ["count ~ x + u | store + week", "count", "poisson"],
])("the audit of %s finds a spike and a wrong week", async (formula, column, family: any) => {
  const rows = crossedPanel({ stores: 60, weeks: 20, rows: 1500 }).map((row: any, i) => {
    const value = row[column] + (i === 7 ? 5000 : 0);
    return { ...row, [column]: row.week !== 11 ? value : column === "y" ? value + 40 : value * 300 };
  });
  const { records } = await audit(rows, { formula, family, time: "week", threads: 1 });
  expect(records.map(({ scope, id }) => `${scope} ${id}`).sort()).toEqual(["cluster 7", "period 11"]);
});
