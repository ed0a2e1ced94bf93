// Every expected value is what was planted.
import { describe, expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { expectClose, random } from "../support/index.js";
import { FAULTS, auditPanel, audited, run, verdicts } from "./support.js";

const scopeOf = (id: string) => (id === "c3" ? "cluster" : "period");
/** Multiplying a binary response gives an impossible one, which is tested below. */
const MULTIPLIES_RESPONSE = ["scaled", "step", "spike", "scaled load"];

describe.each(["normal", "normal, random slopes", "t(4) noise", "counts", "overdispersed counts", "binary", "gamma"])(
  "%s",
  (name) => {
    const faults = Object.keys(FAULTS).filter((fault) => name !== "binary" || !MULTIPLIES_RESPONSE.includes(fault));
    test.each(faults)("%s is found, named, and blamed on nothing else", async (fault) => {
      const { id, pattern } = FAULTS[fault];
      const { rows, records, summary } = await audited(name, [fault], { clusters: 200 });
      expect(verdicts(records)).toEqual([`${scopeOf(id)} ${id} ${pattern}`]);
      const spoilt = rows.filter((row) => row.spoilt);
      expect(summary.audit!.suspectRows).toBe(spoilt.length);
      for (const { row } of records[0].finding!.examples) expect(rows[row - 1].spoilt).toBe(true);
    });
  },
);

test("a binary cluster of many rows whose outcomes are flipped is found, and so is a flipped period", async () => {
  const { rows, options } = auditPanel("binary", { seed: 2, clusters: 100, periods: 150 });
  const stuck = await run(
    rows.map((row) => (row.g === "c3" ? { ...row, y: 1 } : row)),
    options,
  );
  expect(stuck.records.map(({ id }) => id)).toEqual(["c3"]);
  const wide = auditPanel("binary", { seed: 1, clusters: 1000 }).rows;
  const lost = await run(
    wide.map((row) => (row.t === 7 ? { ...row, y: 0 } : row)),
    options,
  );
  expect(verdicts(lost.records)).toEqual(["period 7 fill"]);
});

test("a bad load is one finding, and hides no bad cluster", async () => {
  const { records } = await audited("normal", ["scaled load", "spike"]);
  expect(verdicts(records)).toEqual(["cluster c3 spike", "period 7 scaled"]);
});

test("a gross cluster hides no mild one", async () => {
  const { rows, options } = auditPanel("normal", { seed: 2, clusters: 300 });
  const factors = { c1: 1e6, c2: 1.6 };
  const { records } = await run(
    rows.map((row) => ({ ...row, y: row.y * (factors[row.g] ?? 1) })),
    options,
  );
  expect(verdicts(records)).toEqual(["cluster c1 scaled", "cluster c2 scaled"]);
  expect(records[0].id).toBe("c1");
});

test("a load that is wrong for a fifth of the clusters is the period's fault", async () => {
  const { rows, options } = auditPanel("normal", { seed: 1, clusters: 500 });
  const { records } = await run(
    rows.map((row) => (row.t === 7 && /[05]$/.test(row.g) ? { ...row, y: row.y * 100 } : row)),
    options,
  );
  expect(verdicts(records)).toEqual(["period 7 scaled"]);
  expect(records[0].finding!.rows).toBe(rows.filter(({ t, g }) => t === 7 && /[05]$/.test(g)).length);
  expect(records[0].finding!.factor! / 100).toBeCloseTo(1, 1);
});

test.each([
  ["a dummy for each period", { formula: "y ~ x + factor(t) + (1 | g)" }, "scaled load"],
  ["a dummy for each cluster", { formula: "y ~ x + t + g", cluster: "g" }, "scaled"],
])("%s absorbs no fault, and is itself no finding", async (_, model, fault) => {
  const { id } = FAULTS[fault];
  const { rows, options } = auditPanel("normal", { seed: 1, clusters: 60 });
  expect((await run(rows, { ...options, ...model })).records).toEqual([]);
  const shifted = FAULTS[fault].plant(rows, 1).map((row) => (row.spoilt ? { ...row, y: row.y + 15 } : row));
  const { records, summary } = await run(shifted, { ...options, ...model });
  expect(verdicts(records)).toEqual([`${scopeOf(id)} ${id} scaled`]);
  expect(records[0].status).toBe("not-estimable");
  expect(summary.warnings).toEqual([]);
});

test.each([
  ["AR(1) errors", { formula: "y ~ x + t", cluster: "g", correlation: "ar1" }],
  ["unstructured errors", { formula: "y ~ x + t", cluster: "g", correlation: "unstructured" }],
  ["GEE", { formula: "y ~ x + t", cluster: "g", method: "gee", correlation: "exchangeable" }],
  ["a robust fit", { formula: "y ~ x + t", cluster: "g", loss: "huber" }],
  ["a smoothing spline", { formula: "y ~ x + s(t) + (1 | g)" }],
  ["a regression spline", { formula: "y ~ x + bs(t) + (1 | g)" }],
  ["two responses", { formula: "cbind(other, y) ~ x + t", cluster: "g" }],
  ["nested effects", { formula: "y ~ x + t + (1 | g/half)" }],
  ["weights", { weights: "w" }],
  ["a logged response", { formula: "log(y) ~ x + t + (1 | g)" }],
  ["chosen coefficients", { coefficients: ["x"] }],
])("with %s, a cluster and a period are found", async (_, model) => {
  const { normal } = random(1);
  const { rows, options } = auditPanel("normal", { seed: 3, clusters: 150 });
  const wider = rows.map((row) => ({ ...row, other: normal(), half: row.t % 2, w: 1 + (row.t % 3) / 10 }));
  expect((await run(wider, { ...options, ...model })).records).toEqual([]);
  const { records } = await run(FAULTS["scaled load"].plant(FAULTS.spike.plant(wider, 100), 100), {
    ...options,
    ...model,
  });
  expect(verdicts(records)).toEqual(["cluster c3 spike", "period 7 scaled"]);
  expect(records.map(({ finding }) => finding!.column)).toEqual(["y", "y"]);
});

test("under --unit row the suspect rows are the records, and without clusters each row is judged", async () => {
  const { rows, records } = await audited("normal", ["step"], { unit: "row" });
  expect(records.map(({ id }) => rows[Number(id) - 1].spoilt)).toEqual(Array(6).fill(true));
  const alone = await audited("normal, pooled", ["spike"], { cluster: undefined });
  expect(alone.records.map(({ id, pattern }) => [alone.rows[Number(id) - 1].spoilt, pattern])).toEqual([
    [true, "spike"],
  ]);
});

test("a cluster's record has the measures that a check gives it", async () => {
  const { rows, options, records } = await audited("normal", ["spike"]);
  const { cook, leverage, scaledCook, pValue, dfbeta, size } = (
    await check(rows, { ...options, all: true })
  ).records.find(({ id }) => id === "c3")!;
  expectClose(records[0], { cook, leverage, scaledCook, pValue, dfbeta, size }, 1e-9);
});

test("a period is deleted as a set, as a refit without its rows shows", async () => {
  const { rows, options, records, summary } = await audited("normal, pooled", ["scaled load"], {
    factor: 2,
    exact: true,
  });
  const without = (
    await check(
      rows.filter((row) => !row.spoilt),
      options,
    )
  ).summary.coefficients;
  const shift = Object.fromEntries(
    Object.entries(without).map(([name, value]) => [name, summary.coefficients[name] - value]),
  );
  expectClose(records[0], { dfbeta: shift, cookExact: records[0].cook }, 1e-7);
  expectClose(summary.withoutFlagged!.coefficients, without, 1e-9);
});

test("with all, every cluster has a record, and only the findings are flagged", async () => {
  const { records, summary } = await audited("normal", ["spike", "doubled load"], { all: true });
  expect(records).toHaveLength(301);
  expect(verdicts(records.filter(({ flagged }) => flagged))).toEqual(["cluster c3 spike", "period 7 duplicated"]);
  expect(summary.flagged).toBe(2);
});

test("the sentence gives stored values, the time and the size of the error", async () => {
  const { rows, options } = auditPanel("normal", { seed: 1, clusters: 100 });
  const dated = rows.map(({ g, x, t, y }) => ({
    g,
    x,
    day: `2024-${String(t).padStart(2, "0")}-01`,
    y: Math.round(1000 * y) / (g === "c3" && t > 8 ? 1000 : 1),
  }));
  const { records } = await run(dated, { ...options, formula: "log(y) ~ x + (1 | g)", time: "day" });
  const first = dated.findIndex(({ g, day }) => g === "c3" && day === "2024-09-01");
  const { message, factor, since, examples } = records[0].finding!;
  expect(message).toMatch(
    new RegExp(
      `^c3: y is about 1,000 times too low from 2024-09-01 on \\(4 rows\\). It was ${dated[first].y} where about \\d\\d,\\d00 was expected.$`,
    ),
  );
  expect([since, examples[0].row, examples[0].value]).toEqual(["2024-09-01", first + 1, dated[first].y]);
  expect(factor! * 1000).toBeCloseTo(1, 0);
});

describe("a value that the model cannot use", () => {
  const at = (rows: any[], y: number) => rows.map((row) => (row.g === "c3" && row.t === 5 ? { ...row, y } : row));

  test.each([
    ["normal", { formula: "log(y) ~ x + (1 | g)" }, -1],
    ["normal", { formula: "log(y) ~ x + (1 | g)" }, 0],
    ["counts", {}, -1],
    ["binary", {}, 99],
    ["gamma", {}, 0],
  ])("is a finding and no error: %s %j with %d", async (name, model, value) => {
    const { rows, options } = auditPanel(name, { seed: 1, clusters: 100 });
    const { records, summary } = await run(at(rows, value), { ...options, ...model });
    expect(verdicts(records)).toEqual(["cluster c3 fill"]);
    expect(records[0].finding).toMatchObject({ value, rows: 1, column: "y" });
    expect([summary.rows, summary.rowsDropped]).toEqual([rows.length - 1, { impossibleValue: 1 }]);
  });

  test("in a whole cluster or a whole period still has its record", async () => {
    const { rows, options } = auditPanel("counts", { seed: 1, clusters: 100 });
    const { records } = await run(
      rows.map((row) => (row.g === "c3" || row.t === 7 ? { ...row, y: -1 } : row)),
      options,
    );
    expect(verdicts(records)).toEqual(["cluster c3 fill", "period 7 fill"]);
  });

  test("in many clusters is the model's fault: the series are judged without it, and with no time it is an error", async () => {
    const { rows } = auditPanel("counts", { seed: 1, clusters: 100 });
    const formula = "log(pmax(y - 2, 0)) ~ x + (1 | g)";
    const { records, summary } = await run(at(rows, 5000), { formula, time: "t" });
    expect(verdicts(records)).toEqual(["cluster c3 spike"]);
    expect(summary.warnings.join()).toMatch(/the model could not be fitted.*-Infinity/);
    await expect(run(rows, { formula })).rejects.toMatchObject({ code: "BAD_VALUE" });
  });
});

test("with few clusters it goes by the rows, and says so", async () => {
  const { rows, options } = auditPanel("normal", { seed: 1, clusters: 4, periods: 200 });
  const { records, summary } = await run(FAULTS.spike.plant(rows, 1.5), options);
  expect(verdicts(records)).toEqual(["cluster c3 spike"]);
  expect(summary.warnings.join()).toMatch(/with 4 clusters there are too few to learn/);
});
