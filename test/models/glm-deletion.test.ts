import { describe, expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { BY_THE_BOOK, distance, estimatingEquations, oneStep, ROWS, simulated } from "../support/generalised.js";
import { expectClose, expectSameRecords, random } from "../support/index.js";

const rows = random(1).shuffled(ROWS);
const NAMES = ["(Intercept)", "x", "u"];
const ID_OF = {
  cluster: (row: any) => `${row.g}`,
  row: (_: any, i: number) => `${i + 1}`,
  side: (row: any) => `${row.g}/${row.side}`,
};

describe.each([
  ["binomial", undefined],
  ["poisson", undefined],
  ["gamma", undefined],
  ["binomial", "exchangeable"],
  ["poisson", "ar1"],
  ["gamma", "unstructured"],
])("%s, working correlation %s", (family, correlation) => {
  const { response, link } = BY_THE_BOOK[family];
  const formula = `${response} ~ x + u + offset(o)`;
  const options: any = { formula, family, link, weights: "w", cluster: "g", correlation, time: correlation && "t" };

  test.each(Object.entries(ID_OF))("deleting a %s is one step of the dense equations", async (unit, idOf) => {
    const { summary, records } = await check(rows, { ...options, unit, all: true, top: 1 });
    const { information } = estimatingEquations(rows, family, summary);
    expect(records).toHaveLength(new Set(rows.map(idOf)).size);
    for (const record of records.filter((_, i) => i % 9 === 0)) {
      const rest = rows.filter((row, i) => idOf(row, i) !== record.id);
      expectClose(record, oneStep(information, estimatingEquations(rest, family, summary), NAMES), 1e-5, 0.01);
    }
  });

  test.each(Object.entries(ID_OF))("exact deletion of a %s is a new fit", async (unit, idOf) => {
    const { summary, records } = await check(rows, { ...options, unit, top: 2, exact: true });
    const { information } = estimatingEquations(rows, family, summary);
    expect(records).toHaveLength(2);
    for (const record of records) {
      const rest = rows.filter((row, i) => idOf(row, i) !== record.id);
      const without = await check(rest, { ...options, top: 1 });
      expectClose(record, { cookExact: distance(information, summary, without.summary) }, 1e-5);
    }
  });
});

describe.each([
  { formula: "y ~ x", cluster: "g" },
  { formula: "y ~ x", cluster: "g", correlation: "exchangeable" },
  { formula: "y ~ x + (1 | g)" },
] as const)("%j", (model) => {
  test.each(["poisson", "gamma"] as const)("names a corrupted %s row", async (family) => {
    const data = simulated(2, family, { clusters: 150, level: 1, deviation: "cluster" in model ? 0 : 0.4 });
    data[100] = { ...data[100], x: -1.5, y: 70 };
    const { records } = await check(data, { ...model, family, link: "log", top: 1 });
    expect(records[0]).toMatchObject({ id: "16" });
    expect(records[0].topRows![0]).toMatchObject({ row: 101, observed: 70 });
  });

  test("two threads give the same records", async () => {
    // Threads start at 200,000 rows.
    const data = simulated(3, "poisson", { clusters: 20_100, size: 10, deviation: "cluster" in model ? 0 : 0.3 });
    for (const row of [5, 100_005, 200_005]) data[row] = { ...data[row], x: 2, y: 60 };
    const options = { ...model, family: "poisson", ...("cluster" in model ? {} : { quadrature: 1 }) } as const;
    const [one, two] = [await check(data, { ...options, threads: 1 }), await check(data, { ...options, threads: 2 })];
    expect(one.records.map(({ id }) => id)).toEqual(expect.arrayContaining(["0", "10000", "20000"]));
    expectSameRecords(two.records, one.records, 1e-7);
  });
});
