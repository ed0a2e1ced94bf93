import { Writable } from "node:stream";
import { expect, it } from "vitest";
import { terminalSink } from "../../../connectors/index.js";
import type { InfluenceRecord, Summary } from "../../../src/results.js";
import { context, record, summary } from "./examples.js";

async function page(records: InfluenceRecord[], changes: Partial<Summary> = {}, colour?: boolean) {
  let text = "";
  const stream = new Writable({ write: (chunk, _encoding, done) => ((text += chunk), done()) });
  const writer = await terminalSink(stream, { colour }).open(context);
  await writer.write(records);
  await writer.commit!(summary(changes));
  return `\n${text}`;
}

const unflagged = { flagged: false, reasons: [] };

it("gives the verdict, the reasons, the shifts and the rows", async () => {
  const topRows = [
    { row: 400, observed: 373, expected: 206.7, expectedGivenCluster: 350.2, share: 0.5 },
    { row: 399, file: "b.csv", fileRow: 9, observed: 361, expected: 198.2, share: 0.2 },
  ];
  const records = [
    record("35", { topRows }),
    record("2", { ...unflagged, pValue: 0.3 }),
    record("7", {
      status: "not-estimable",
      reasons: ["sole-support"],
      lostCoefficients: ["Time"],
      pValue: null,
      dfbeta: null,
    }),
  ];
  const dominant = [{ id: "18", coefficient: "Time", dfbeta: -0.6, dfbetas: -1.11, flagged: false }];
  expect(await page(records, { dominant, rowsDropped: { "missing value": 3 } })).toMatchInlineSnapshot(`
    "
    2 of 50 clusters (Chick) flagged at a 5% false discovery rate.

    Each cluster was left out in turn, to see how far the model's estimates move
    without it. A flag is a reason to look at the data, not to delete it.

    #  Chick  Rows  Moves most  With -> without   SEs
    1  7        12  Time        8.45 -> none        -
       Why:     Time cannot be estimated without it
    2  35       12  Time        8.45 -> 7.95     0.93
       Why:     it moves the fit more than chance can explain (q = 0.005)
       Look at: row 400: observed 373, expected 207 (350 given its cluster)
                row 9 of b.csv: observed 361, expected 198
    Not flagged:
    3  2        12  Time        8.45 -> 7.95     0.93

    "Moves most" is the coefficient that changes most when the cluster is left out.
    "SEs" is that change in standard errors: 1 or more is large.

    Not flagged, but enough alone to shift an estimate by a standard error or more:
      Chick 18 moves Time: 8.45 -> 9.05, 1.11 SEs

    Left out 3 rows (missing value: 3).
    Model: weight ~ Time + (Time | Chick); linear mixed model (REML), 578 rows in 50
    clusters.
    "
  `);
});

it("says so when nothing is flagged", async () => {
  expect(await page([], { flagged: 0, unit: "row", units: 12000 })).toMatchInlineSnapshot(`
    "
    None of 12,000 rows flagged at a 5% false discovery rate.

    No row moves the fit more than chance can explain.

    Model: weight ~ Time + (Time | Chick); linear mixed model (REML), 578 rows in 50
    clusters.
    "
  `);
});

it("keeps the 20 most suspicious, and counts the rest", async () => {
  const records = Array.from({ length: 1000 }, (_, i) =>
    record(`k${(i * 7) % 1000}`, { pValue: ((i * 7) % 1000) / 1e6 }),
  );
  const text = await page(records, { flagged: 1000, units: 50000 });
  expect(text.match(/k\d+/g)).toEqual(Array.from({ length: 20 }, (_, i) => `k${i}`));
  expect(text.replaceAll("\n", " ")).toContain("980 more flagged clusters. To get every record, add --out");
});

it("fits long names into 80 columns, and lets no control character through", async () => {
  const name = "Time:factor(Diet)a level with a very long name";
  const id = "123e4567-e89b-12d3-a456-426614174000";
  const moves = { dfbeta: { [name]: 1 }, dfbetas: { [name]: 2 } };
  const text = await page([record(id, moves), record("\x1b[2J\r\u202e", moves)], { coefficients: { [name]: -1234.5 } });
  expect(Math.max(...text.split("\n").map((line) => line.length))).toBe(80);
  expect(text).toContain(id);
  expect(text).toContain("\\u001b[2J\\u000d\\u202e");
  expect(text.replaceAll("\n", "")).not.toMatch(/\p{Cc}/u);
});

it("puts an unflagged unit that dominates the fit first, and is then not green", async () => {
  const dominant = [{ id: "k18", coefficient: "Time", dfbeta: -60, dfbetas: -209, flagged: false }];
  expect(await page([record("k35")], { dominant })).toMatch(/\n1 +k18 [^]*\n2 +k35 /);
  const alone = await page([], { flagged: 0, dominant }, true);
  expect(alone).toMatch(/1 +k18 /);
  expect(alone).not.toContain("\x1b[1;32m");
});

it("colours only when asked to or on a terminal", async () => {
  expect(await page([], { flagged: 0 }, true)).toContain("\x1b[1;32mNone of 50");
});

it("orders by the rule's measure, and shows it", async () => {
  const records = Array.from({ length: 100 }, (_, i) =>
    record(`k${i}`, { pValue: i / 100, leverage: ((i * 7) % 100) / 100, cook: 100 - i, cookExact: i }),
  );
  const byLeverage = await page(records, { rule: { name: "top", measure: "leverage", top: 100 } });
  expect(byLeverage.match(/k\d+/)?.[0]).toBe("k57");
  expect(byLeverage).toMatch(/leverage +cook +cookExact\n.* 0\.99 +43 +57\n/);
  const cutoffs = { cook: 0.123, relativeLeverage: 0.4 };
  const byCook = await page(records, { rule: { name: "leverage-cutoff", alpha: 0.05 }, cutoffs });
  expect(byCook.match(/k\d+/g)).toEqual(Array.from({ length: 20 }, (_, i) => `k${99 - i}`));
  expect(byCook.replaceAll("\n", " ")).toContain("cook above 0.123");
});

it("tells of responses, peeling, sets, pairs and the flip", async () => {
  const { coefficients, standardErrors } = summary();
  const set = { ...record("1"), ids: ["35", "\x1b2"] };
  const text = await page([record("35", { drivingResponse: "weight", cookByResponse: { weight: 0.27 } })], {
    peel: { rounds: 2, setAside: 1, withAll: { coefficients: { ...coefficients, Time: 9 }, standardErrors } },
    withoutFlagged: { coefficients, standardErrors },
    sets: [{ ...set, cook: null }],
    pairs: [set],
    flip: {
      coefficient: "Time",
      estimate: 9,
      standardError: 3,
      significant: true,
      searched: 13,
      sign: null,
      significance: { ids: ["35"], estimate: 4.5, standardError: 3 },
    },
  });
  for (const words of [
    "Time 8.95 -> 8.45",
    "the response weight, with 90% of its influence",
    "Peeling set 1 cluster aside",
    "Time: 9 -> 8.45",
    "35, \\u001b2: some coefficient cannot be estimated",
    "Time moves most, 9 -> 8.5 (0.93 SEs)",
    "no longer significant without 1 cluster (35): a refit gives 4.5, 1.50 SEs from zero",
    "no set of up to 13 clusters that would change its sign",
  ])
    expect(text.replace(/\s+/g, " ")).toContain(words);
});
