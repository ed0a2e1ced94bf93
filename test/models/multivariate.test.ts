import { expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { expectClose, random } from "../support/index.js";

function data(seed: number, clusters: number, size: number) {
  const { normal, uniform } = random(seed);
  return Array.from({ length: clusters * size }, (_, i) => {
    const [x, shared] = [normal(), normal()];
    return { g: `g${Math.floor(i / size)}`, x, w: 0.5 + uniform(), a: x + shared, b: 5 * (shared + normal() - x) };
  });
}

const options = { formula: "cbind(a, b) ~ x", cluster: "g", all: true };
const of = (values: object, response: string) => ({
  "(Intercept)": values[`${response}:(Intercept)`],
  x: values[`${response}:x`],
});

test.each(["cluster", "row"])("by %s, changes and errors are those of each response alone", async (unit) => {
  const [rows, settings] = [data(1, 15, 3), { ...options, unit, weights: "w" }];
  const both = await check(rows, settings);
  for (const response of ["a", "b"]) {
    const alone = await check(rows, { ...settings, formula: `${response} ~ x` });
    for (const field of ["coefficients", "standardErrors", "robustStandardErrors"])
      expectClose(of(both.summary[field], response), alone.summary[field], 1e-8);
    for (const field of ["dfbeta", "dfbetas"])
      alone.records.forEach((record, i) =>
        expectClose(of(both.records[i][field], response), record[field], 1e-8, 1e-4),
      );
  }
});

test.each([
  ["row", 20, 1],
  ["cluster", 15, 4],
])("p-values by %s are uniform in small samples", async (unit, clusters, size) => {
  const values: number[] = [];
  for (let seed = 0; seed < 80; seed++)
    values.push(...(await check(data(seed, clusters, size), { ...options, unit })).records.map(({ pValue }) => pValue));
  for (const level of [0.01, 0.05, 0.25, 0.5, 0.9]) {
    const share = values.filter((value) => value <= level).length / values.length;
    expect(Math.abs(share - level)).toBeLessThan(3 * Math.sqrt((level * (1 - level)) / values.length));
  }
});

test("the units of a response change neither the distance nor what drives it", async () => {
  const rows = data(2, 40, 3).map((row) => (row.g === "g7" ? { ...row, a: row.a + 8 } : row));
  const { records } = await check(rows, options);
  expect(records[7]).toMatchObject({ id: "g7", flagged: true, drivingResponse: "a" });
  for (const factor of [1e-6, -1e6]) {
    const scaled = await check(
      rows.map((row) => ({ ...row, b: factor * row.b })),
      options,
    );
    const kept = records.map(({ cook, pValue, cookByResponse, drivingResponse }) => ({
      cook,
      pValue,
      cookByResponse,
      drivingResponse,
    }));
    expectClose(scaled.records, kept, 1e-6, 1e-6);
  }
});

test("a set's distance is that of new fits, and the trace of its matrix", async () => {
  const rows = data(3, 12, 3);
  const { summary, records } = await check(rows, { ...options, exact: true, set: [["g1", "g4"], ["g2"]] });
  const rest = (
    await check(
      rows.filter(({ g }) => g !== "g1" && g !== "g4"),
      options,
    )
  ).summary;
  // tr(Δ'X'XΔ S⁻¹) / p, summed over the rows' changes in fitted values.
  const moved = (response: string, x: number) => {
    const [all, kept] = [of(summary.coefficients, response), of(rest.coefficients, response)];
    return all["(Intercept)"] - kept["(Intercept)"] + (all.x - kept.x) * x;
  };
  const [[aa, ab], [, bb]] = summary.responseCovariance;
  const cook = rows.reduce((sum, { x }) => {
    const [a, b] = [moved("a", x), moved("b", x)];
    return sum + (bb * a * a - 2 * ab * a * b + aa * b * b) / (aa * bb - ab * ab) / 2;
  }, 0);
  const [pair, single] = summary.sets;
  expectClose([pair.cook, pair.cookExact, pair.cookMatrix[0][0] + pair.cookMatrix[1][1]], [cook, cook, cook], 1e-8);
  expectClose(single.cookMatrix, records[2].cookMatrix, 1e-8);
  for (const record of records) expectClose(record.cookExact, record.cook, 1e-7);
});
