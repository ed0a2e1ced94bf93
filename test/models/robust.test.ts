import { describe, expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { expectNoExcess } from "../support/calibration.js";
import { expectClose } from "../support/index.js";
import { CURVES, wavy } from "../support/penalised.js";

describe.each<any>(CURVES.robust)(
  "the response $response, weighted: $weighted",
  ({ response, weighted, huber, lad }) => {
    const options = { formula: `${response} ~ x + bs(t)`, knots: 3, cluster: "g", ...(weighted && { weights: "w" }) };

    test("Huber's loss agrees with rlm", async () => {
      const { summary } = await check(CURVES.data, { ...options, loss: "huber" });
      expectClose(summary, { ...huber, converged: true }, 1e-6, 1);
    });

    test("least absolute deviations agree with rq", async () => {
      const { summary } = await check(CURVES.data, { ...options, loss: "lad" });
      expectClose(summary, { objective: lad.objective, converged: true }, 1e-7);
      expectClose(summary.coefficients, lad.coefficients, 1e-4, 1);
    });
  },
);

describe.each(["huber", "lad"] as const)("--loss %s", (loss) => {
  const options = { formula: "y ~ x + u + t", cluster: "g", loss };
  const straight = (seed: number, deviation = 0) => wavy(seed, { clusters: 150, height: 0, deviation });

  test.each([1e6, 1e12, 1e20])("an error of %d moves the fit no more than one of 100", async (size) => {
    const fit = async (by: number) =>
      (
        await check(
          straight(1).map((row, i) => (i === 7 ? { ...row, y: by } : row)),
          options,
        )
      ).summary;
    const { coefficients, standardErrors } = await fit(100);
    const summary = await fit(size);
    expectClose(summary, { coefficients, converged: true }, 1e-5, 1);
    expectClose(summary.standardErrors, standardErrors, 0.02);
  });

  test("planted clusters and rows are flagged, with the corrupted row first", async () => {
    const rows = straight(2, 0.5).map((row) => (row.g < 3 ? { ...row, y: row.y + 10 } : row));
    const spoiled = rows.findIndex(({ g }) => g === 50);
    rows[spoiled].y += 40;
    const { records } = await check(rows, options);
    expect(records.map(({ id }) => id).sort()).toEqual(["0", "1", "2", "50"]);
    expect(records.find(({ id }) => id === "50").topRows[0].row).toBe(spoiled + 1);
    expect((await check(rows, { ...options, unit: "row" })).records[0].id).toBe(String(spoiled + 1));
  });

  test.each([
    [0, "cluster"],
    [1.5, "cluster"],
    [1.5, "row"],
  ])("clean data with intercepts of deviation %d flags no %s", async (deviation, unit) => {
    const { summary, records } = await check(straight(3, deviation), { ...options, unit, all: true });
    expect(summary.flagged).toBe(0);
    expectNoExcess(
      records.map(({ pValue }) => pValue),
      0.05,
    );
  });

  test("a response that is mostly zero is refused", async () => {
    const rows = straight(4).map((row, i) => ({ ...row, y: i % 10 === 0 ? row.w : 0 }));
    await expect(check(rows, options)).rejects.toMatchObject({ code: "PERFECT_FIT" });
  });

  test("a fit through most rows is refused", async () => {
    const rows = straight(4).map((row, i) => ({ ...row, y: row.x + (i % 10 === 0 ? row.w : 0) }));
    await expect(check(rows, options)).rejects.toMatchObject({ code: "PERFECT_FIT" });
  });
});
