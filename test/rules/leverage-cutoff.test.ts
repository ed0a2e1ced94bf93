// Expected values are those printed by Martín and Pardo (2009), "On the asymptotic distribution of Cook's distance in
// logistic regression models". printed.csv has its tables 2, 4, 6 and 8. Its distance is p times `cook`.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { fixture, ROOT } from "../support/index.js";

const [[, ...FIELDS], ...PRINTED] = readFileSync(join(ROOT, "test/fixtures/generalised/printed.csv"), "utf8")
  .trim()
  .split("\n")
  .map((line) => line.split(","));

/** The cutoffs are from table 9, and the tests of fit from the text of each example. */
const EXAMPLES = {
  finney: { formula: "Y ~ log(Volume) + log(Rate)", cutoffs: ["0.1738", "0.3338"], fit: ["34.2338", "0.5528"] },
  brown: {
    formula: "nodes ~ xray + size + grade + age + acid",
    cutoffs: ["0.2880", "0.5533"],
    fit: ["46.7905", "0.4812"],
  },
  "feigl-zelen": { formula: "cbind(y, n - y) ~ ag + wbc", cutoffs: ["0.2945", "0.5657"], fit: ["23.9798", "0.6314"] },
  berkeley: { formula: "cbind(y, n - y) ~ sex + dept", cutoffs: ["7.9083", "15.1898"], fit: ["18.8243", "0.0020"] },
};

const run = (name: string, options = {}) =>
  check(fixture(`glm-${name}`), {
    formula: EXAMPLES[name].formula,
    family: "binomial",
    rule: "leverage-cutoff",
    ...options,
  });

/** Whether a value is within one unit of the last printed digit: the paper rounds some values and cuts others. */
const prints = (value: number, text: string) => Math.abs(value - Number(text)) <= 10 ** -text.split(".")[1].length;

describe.each(Object.entries(EXAMPLES))("%s", (name, { cutoffs, fit }) => {
  test("gives the printed diagnostics, cutoffs and test of fit", async () => {
    const { summary, records } = await run(name, { all: true, exact: true });
    const p = Object.keys(summary.coefficients).length;
    const rows = PRINTED.filter(([data]) => data === name);
    expect(records).toHaveLength(rows.length);
    const pairs: [string, number, string][] = [
      ["leverage cutoff", summary.cutoffs!.relativeLeverage, cutoffs[0]],
      ["influence cutoff", summary.cutoffs!.cook * p, cutoffs[1]],
      ["statistic", summary.goodnessOfFit!.statistic, fit[0]],
      ["p-value", summary.goodnessOfFit!.pValue, fit[1]],
    ];
    rows.forEach(([, ...cells], i) =>
      FIELDS.forEach((field, j) =>
        pairs.push([`${i + 1} ${field}`, records[i][field] * (field.startsWith("cook") ? p : 1), cells[j]]),
      ),
    );
    // Two of Finney's probabilities are off by a little more: 0.0751 for 0.07521, and 0.0442 for 0.04409.
    const slips = name === "finney" ? ["18 influenceProbability", "23 influenceProbability"] : [];
    expect(pairs.filter(([, value, text]) => !prints(value, text)).map(([label]) => label)).toEqual(slips);
  });

  test("its reasons and conditional probabilities follow from the printed values", async () => {
    const { records } = await run(name, { all: true });
    PRINTED.filter(([data]) => data === name).forEach(([, ...cells], i) => {
      const [residual, , nu, probability, distance] = cells.map(Number);
      const { flagged, reasons, influentialGivenOutlier, outlierGivenInfluential } = records[i];
      expect([
        flagged,
        ...["influential", "leverage", "outlier"].map((reason: any) => reasons.includes(reason)),
      ]).toEqual([
        distance > Number(cutoffs[1]),
        distance > Number(cutoffs[1]),
        // Finney's case 12 ties with the cutoff as printed, and is just above it.
        nu >= Number(cutoffs[0]),
        Math.abs(residual) > 1.96,
      ]);
      const isBelowMean = nu < Number(cutoffs[0]) / 2;
      expect(influentialGivenOutlier).toBeCloseTo(isBelowMean ? probability / 0.05 : 1, 2);
      expect(outlierGivenInfluential).toBeCloseTo(isBelowMean ? 1 : 0.05 / probability, 2);
    });
  });
});

test("Brown's case 48 is flagged only by its exact distance", async () => {
  const flagged = async (exact: boolean) =>
    (await run("brown", { exact })).records.map(({ id }) => Number(id)).sort((a, b) => a - b);
  expect(await flagged(false)).toEqual([9, 14, 23, 24, 35, 37]);
  expect(await flagged(true)).toEqual([9, 14, 23, 24, 35, 37, 48]);
});

test("Feigl and Zelen's case 15 comes first, and goes from 9.94 to 143.61", async () => {
  const [{ id, cook, cookExact }] = (await run("feigl-zelen", { exact: true })).records;
  expect([id, (3 * cook!).toFixed(2), (3 * cookExact!).toFixed(2)]).toEqual(["15", "9.94", "143.61"]);
});

test.each([{ cluster: "dept" }, { coefficients: ["sexmale"] }])("%j is refused", async (options) => {
  await expect(run("berkeley", options)).rejects.toMatchObject({ code: "BAD_OPTION" });
});
