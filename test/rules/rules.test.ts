import { expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { expectClose } from "../support/index.js";
import { panel } from "../support/panel.js";

const rows = panel(1, 400).map((row) => (/^g1\d?$/.test(row.g) ? { ...row, y: row.y + 5 * row.x } : row));
const options = { formula: "y ~ x + u + t + (t | g) + (1 | g:a)" };
const all = (await check(rows, { ...options, all: true })).records;
const ids = (records) => records.map(({ id }) => id);

test("q-values are Benjamini and Hochberg's", () => {
  const sorted = all.toSorted((a, b) => a.pValue - b.pValue);
  const levels = sorted.map(({ pValue }, i) => (pValue * sorted.length) / (i + 1));
  expectClose(
    sorted.map(({ qValue }) => qValue),
    levels.map((_, i) => Math.min(1, ...levels.slice(i))),
    1e-12,
  );
});

test.each([0.01, 0.05, 0.3])(
  "the flagged records at %d are those of a run that writes all, most suspicious first",
  async (alpha) => {
    const { records, summary } = await check(rows, { ...options, alpha });
    const expected = all.filter(({ qValue }) => qValue <= alpha).sort((a, b) => a.pValue - b.pValue);
    expect(expected.length).toBeGreaterThan(3);
    expect(records.map(({ id, pValue, qValue }) => [id, pValue, qValue])).toEqual(
      expected.map(({ id, pValue, qValue }) => [id, pValue, qValue]),
    );
    expect(summary.flagged).toBe(expected.length);
    for (const record of records) expect(record.reasons).toContain("unexpected");
  },
);

test("threshold and top flag by any measure", async () => {
  const by = (measure) => all.toSorted((a, b) => b[measure] - a[measure]);
  expect(ids((await check(rows, { ...options, rule: "threshold" })).records)).toEqual(
    ids(by("cook").filter(({ cook }) => cook > 4 / 400)),
  );
  expect(ids((await check(rows, { ...options, threshold: 3, rankBy: "scaledCook" })).records)).toEqual(
    ids(by("scaledCook").filter(({ scaledCook }) => scaledCook > 3)),
  );
  expect(ids((await check(rows, { ...options, top: 7, rankBy: "leverage" })).records)).toEqual(
    ids(by("leverage").slice(0, 7)),
  );
  const byTrace = (await check(rows, { ...options, top: 5, rankBy: "covtrace" })).records.map(
    ({ covtrace }) => covtrace,
  );
  expect(byTrace).toEqual(byTrace.toSorted((a, b) => b - a));
  expect(byTrace[4]).toBeGreaterThan(0);
  expect((await check(rows, { ...options, top: 1000 })).summary.flagged).toBe(400);
});

test("with exact refits, the exact distance decides", async () => {
  const settings = { formula: "y ~ x + u + t + (t | g)", exact: true };
  const { records } = await check(panel(2), { ...settings, all: true });
  const changed = records.toSorted((a, b) => b.cookExact / b.cook - a.cookExact / a.cook)[0];
  const threshold = (changed.cook + changed.cookExact) / 2;
  expect(changed.cook).toBeLessThan(threshold);
  expect(ids((await check(panel(2), { ...settings, threshold })).records).sort()).toEqual(
    ids(records.filter(({ cookExact }) => cookExact > threshold)).sort(),
  );
});

test("a dominant unit is named, but not flagged for that alone", async () => {
  const data = [...panel(3, 30), { g: "far", x: 40, y: 0 }].map((row, i) => ({
    ...row,
    y: row.g === "far" ? 12 : Math.sin(i * i),
  }));
  const fit = await check(data.slice(0, -1), { formula: "y ~ x" });
  data.at(-1).y = fit.summary.coefficients.x * 40 + 4;
  const { summary, records } = await check(data, { formula: "y ~ x", cluster: "g", all: true });
  expect(records.at(-1)).toMatchObject({ id: "far", reasons: ["dominant"], flagged: false });
  expect(summary.dominant).toEqual([
    { id: "far", coefficient: "x", dfbeta: records.at(-1).dfbeta.x, dfbetas: records.at(-1).dfbetas.x, flagged: false },
  ]);
});

test("a setting of another rule is refused", async () => {
  await expect(check(rows, { ...options, rule: "fdr", top: 3 })).rejects.toThrow(
    /--top does not apply to the rule fdr/,
  );
});
