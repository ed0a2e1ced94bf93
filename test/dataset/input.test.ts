import { tableFromJSON, tableToIPC } from "apache-arrow";
import { expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { failure } from "../connectors/helpers.js";
import { expectClose, expectSameRecords, scratch } from "../support/index.js";
import { csv, file, unnumbered, visits } from "./rows.js";

const rows = visits(30);
const formula = "y ~ x + (1 | g)";
const changed = (changes: Record<number, object>) => rows.map((row, i) => ({ ...row, w: 1, ...changes[i] }));

test("incomplete rows are left out and counted, and row numbers refer to the input", async () => {
  const changes: Record<number, object> = {
    0: { x: null },
    5: { y: NaN },
    9: { g: null },
    11: { w: 0 },
    12: { g: "" },
  };
  const input = changed(changes).map((row) => ({ ...row, unused: { nested: Infinity } }));
  const { summary, records } = await check(input, { formula, weights: "w", unit: "row", all: true });
  expect(summary.rowsDropped).toEqual({ missingValue: 2, missingKey: 2, zeroWeight: 1 });
  expect(records.map(({ id }) => id)).toEqual(rows.flatMap((_, i) => (i in changes ? [] : [String(i + 1)])));
  const complete = await check(
    rows.filter((_, i) => !(i in changes)),
    { formula },
  );
  expectClose(summary.coefficients, complete.summary.coefficients, 1e-8);
});

test("keys stay distinct and unchanged", async () => {
  const ids = async (input: string | object[]) =>
    (await check(input, { formula, all: true })).records.map(({ id }) => id);
  const keyed = (keys: unknown[]) => rows.map((row, i) => ({ ...row, g: keys[i % keys.length] }));
  const texts = ["007", "7", "7.0", "9007199254740993", "9007199254740992"];
  expect(await ids(file("keys.csv", csv(keyed(texts))))).toEqual(texts);
  const large = [2n ** 63n - 1n, 2n ** 63n - 2n, -(2n ** 63n)];
  expect(await ids(keyed(large))).toEqual(large.map(String));
  expect(await ids(file("keys.arrow", tableToIPC(tableFromJSON(keyed(large)))))).toEqual(large.map(String));
});

test.each(["x", "y"])("stray text in %s is an error with its place", async (column) => {
  const folder = scratch();
  const paths = [
    file("a.csv", csv(changed({})), folder),
    file("b.csv", csv(changed({ 6: { [column]: "12kg" } })), folder),
  ];
  await expect(check(paths, { formula })).rejects.toMatchObject({
    code: "STRAY_TEXT",
    place: { file: paths[1], row: 7, column, value: "12kg" },
  });
});

test("measurements do not become a factor when most cells are a placeholder", async () => {
  const input = rows.map((row, i) => ({ ...row, x: i % 3 === 0 ? row.x : "not taken" }));
  await expect(check(input, { formula })).rejects.toMatchObject({
    code: "STRAY_TEXT",
    place: { row: 2, value: "not taken" },
  });
});

test("a few codes are a factor", async () => {
  const path = file("codes.csv", csv(rows.map((row) => ({ ...row, x: row.t < 3 ? row.t : "3+" }))));
  expect(Object.keys((await check(path, { formula })).summary.coefficients)).toEqual([
    "(Intercept)",
    "x1",
    "x2",
    "x3+",
  ]);
});

test.each([
  ["y ~ x", { x: Infinity }],
  ["y ~ x", { y: -Infinity }],
  ["y ~ log(abs(x))", { x: 0 }],
  ["y ~ sqrt(t)", { t: -1 }],
  ["y ~ x", { w: -1 }],
])("%s with %o is an error with the row", async (formula, change) => {
  await expect(check(changed({ 2: { y: null }, 20: change }), { formula, weights: "w" })).rejects.toMatchObject({
    code: "BAD_VALUE",
    place: { row: 21, column: Object.keys(change)[0] },
  });
});

test("an aliased column is dropped with a warning", async () => {
  const { summary } = await check(rows, { formula: "y ~ x + I(2 * x) + (1 | g)" });
  expect(summary.warnings).toEqual([expect.stringContaining("dropped I(2 * x)")]);
});

test("the only holder of a level is not estimable, and the others are unaffected", async () => {
  const options = { formula: "y ~ x + arm", all: true };
  const { records } = await check(changed({ [rows.length - 1]: { arm: "z" } }), options);
  expect(records.at(-1)).toMatchObject({
    status: "not-estimable",
    cook: null,
    lostCoefficients: ["armz"],
    flagged: true,
  });
  const without = await check(rows.slice(0, -1), options);
  expectSameRecords(
    records.slice(0, -1),
    without.records.map(({ id, status, dfbeta }) => ({ id, status, dfbeta })),
    1e-9,
  );
});

test.each(["y ~ 1", "y ~ arm", "y ~ 1 + (1 | g)", "y ~ arm + (1 | g)"])("%s works", async (formula) => {
  const { records, summary } = await check(rows, { formula, cluster: "g", all: true });
  const leverage = records.reduce((sum, record) => sum + record.leverage, 0);
  expect(leverage).toBeCloseTo(Object.keys(summary.coefficients).length, 9);
});

test("a variance of zero gives the linear model's distances", async () => {
  const input = visits(20, () => 2).map((row, i, all) => ({ ...row, y: i % 2 ? 0.01 * row.x - all[i - 1].y : row.y }));
  const mixed = await check(input, { formula: "y ~ 1 + (1 | g)", all: true });
  const linear = await check(input, { formula: "y ~ 1", cluster: "g", all: true });
  expect(mixed.summary.randomEffects?.[0].covariance).toEqual([[0]]);
  expectSameRecords(
    mixed.records,
    linear.records.map(({ id, cook }) => ({ id, cook })),
    1e-8,
  );
});

test.each([
  ["PERFECT_FIT", rows.map((row) => ({ ...row, y: 0.1 + 0.3 * row.x }))],
  ["PERFECT_FIT", rows.map((row) => ({ ...row, y: 0.1 }))],
  ["NO_ROWS", []],
  ["NO_ROWS", rows.map((row) => ({ ...row, x: null }))],
  ["ONE_CLUSTER", rows.map((row) => ({ ...row, g: 1 }))],
])("%s is named", async (code, input) => {
  await expect(check(input, { formula })).rejects.toMatchObject({ code });
});

test("few clusters, and many flags, bring a warning", async () => {
  expect((await check(visits(9), { formula })).summary.warnings).toContainEqual(
    expect.stringContaining("only 9 clusters"),
  );
  const { summary } = await check(visits(200), { formula: "y ~ x", cluster: "g" });
  expect(summary.warnings).toContainEqual(expect.stringContaining("in doubt"));
});

test("a truncated file, or one without a column, is named; reordered columns work", async () => {
  const bytes = tableToIPC(tableFromJSON(rows), "file");
  const cut = file("cut.arrow", bytes.subarray(0, bytes.length / 2));
  await expect(check(cut, { formula })).rejects.toMatchObject(failure("UNREADABLE_INPUT", "cut.arrow"));
  const first = file("a.csv", csv(rows.slice(0, 50)));
  const lacking = file("b.csv", csv(rows.map(({ y, g }) => ({ y, g }))));
  await expect(check([first, lacking], { formula })).rejects.toMatchObject({
    exitCode: 2,
    message: expect.stringContaining("b.csv"),
  });
  const reordered = file("c.csv", csv(rows.slice(50).map(({ y, x, g }) => ({ y, extra: "?", x, g }))));
  const options = { formula, all: true };
  expectSameRecords(
    unnumbered((await check([first, reordered], options)).records),
    unnumbered((await check(rows, options)).records),
    1e-8,
  );
});

test.each([
  ["y ~ t:factor(x)", "too many levels"],
  ["y ~ g * factor(t)", "too many coefficients"],
  ["y ~ (g | arm)", "too many random effects"],
])("%s is beyond the limits", async (formula, words) => {
  await expect(check(visits(300), { formula })).rejects.toMatchObject(failure("LIMIT_EXCEEDED", words));
});
