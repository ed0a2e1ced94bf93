import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { tableFromIPC } from "apache-arrow";
import { describe, expect, test } from "vitest";
import { terminalSink, webhookSink } from "../../../connectors/index.js";
import { audit } from "../../../pipelines/audit/index.js";
import { metricsText } from "../../../pipelines/history/metrics.js";
import type { InfluenceRecord, NotJudged, RunSummary, Summary } from "../../../src/results.js";
import { scene } from "../../pipelines/history/support.js";
import { readings, spoiltReadings, tableFile } from "../../pipelines/report/support.js";
import { lines, scratch, undue } from "../../support/index.js";
import { context, record, summary } from "./examples.js";
import { receiver } from "./receiver.js";

const AUDIT = { periods: 180, flaggedPeriods: 0, suspectRows: 4, rounds: 1, series: 152, columns: ["Turnover"] };
const ofSeries = (changes: Partial<Summary> = {}, notJudged: Partial<NotJudged> = {}): Summary =>
  summary({
    ...{ formula: "", model: "", coefficients: {}, standardErrors: {}, rule: { name: "audit", alpha: 0.05 } },
    ...{ flagged: 0, clusters: 152, clusterColumn: "State,Industry", audit: AUDIT },
    notJudged: { series: {}, columns: {}, rows: {}, ...notJudged },
    ...changes,
  });
const found = (id: string, cook: number) =>
  record(id, {
    ...{ cook, dfbeta: null, dfbetas: null, pattern: "stuck" },
    finding: {
      ...{ message: `${id} is stuck.`, column: "Turnover", rows: 2, examples: [] },
      evidence: { test: "stuck", score: 9, peers: 3 },
    },
  });

async function page(run: RunSummary, records: InfluenceRecord[] = [], colour = false): Promise<string> {
  const stream = new PassThrough({ encoding: "utf8" });
  const writer = await terminalSink(stream, { width: 200, colour }).open(context);
  await writer.write(records);
  await writer.commit!(run);
  return stream.read();
}
const isGreen = async (run: RunSummary) => (await page(run, [], true)).startsWith("\x1b[1;32m");

describe("the terminal", () => {
  test("without a model, findings keep their order and nothing speaks of one", async () => {
    expect((await page(ofSeries({ flagged: 2 }), [found("late", 0.1), found("early", 9)])).split("\n\n")).toEqual([
      "2 findings among 152 series (State, Industry) and 180 periods, with 4 suspect rows.",
      "1. late is stuck.\n   Pattern: stuck.",
      "2. early is stuck.\n   Pattern: stuck.",
      "A finding stands out from its own past, which a real event can do too. The latest come first.\n",
    ]);
  });

  test("with a model, they are ranked by their influence", async () => {
    const text = await page(ofSeries({ flagged: 2, formula: "y ~ x" }), [found("late", 0.1), found("early", 9)]);
    expect(text).toMatch(/1\. early.*2\. late.*own past or from its peers.*move the estimates most.*Model: y ~ x/s);
  });

  test.each([
    [1, 1, null, "in one series of 180 periods"],
    [1, 180, null, "in one series of 180 periods"],
    [1, 1, "shop", "in one series (shop) of 180 periods"],
    [40, 500, "shop", "among 500 clusters (shop), 40 of them judged as series, and 180 periods"],
    [undefined, 500, "shop", "among 500 clusters (shop) and 180 periods"],
  ])("%s series in %i clusters of %s", async (series, clusters, clusterColumn, extent) => {
    const run = ofSeries({ clusters, clusterColumn, audit: { ...AUDIT, series } });
    expect(await page(run)).toBe(`Nothing stands out ${extent}.\n`);
  });

  test("series and rows that were not judged spoil a clean pass, and columns do not", async () => {
    const columns = { text: 1 };
    const run = ofSeries({}, { series: { "too few periods": 3 }, rows: { "no time": 1, "no value": 1200 }, columns });
    expect((await page(run)).split("\n\n")).toEqual([
      "Nothing stands out among 152 series (State, Industry) and 180 periods, but not everything was judged.",
      "Not judged is not passed: 3 series (too few periods); 1,201 rows (no value: 1,200, no time: 1); 1 column (text).\n",
    ]);
    expect([await isGreen(run), await isGreen(ofSeries({}, { columns }))]).toEqual([false, true]);
  });

  test("segments add up what they did not judge", async () => {
    const segments = [2, 0, 3].map((rows, i) => ({
      segment: `r${i}`,
      summary: ofSeries({ formula: "y ~ x" }, { rows: rows ? { "no value": rows } : {} }),
    }));
    const run: RunSummary = {
      ...{ formatVersion: 1, by: "region", rows: 9, rowsDropped: {}, clusters: 9, units: 9 },
      ...{ flagged: 0, failedSegments: 0, warnings: [], segments },
    };
    const [verdict, each, ...rest] = (await page(run)).split("\n\n");
    expect(verdict).toBe("Nothing stands out in 3 segments (region), but not everything was judged.");
    expect(each.split("\n").map((line) => line.includes("not everything"))).toEqual([true, false, true]);
    expect(rest).toEqual(["Not judged is not passed: 5 rows (no value).\n"]);
    expect(await isGreen(run)).toBe(false);
  });
});

test("what was not judged is said once: in the table, or else on standard error", async () => {
  const file = tableFile(scratch(), [...readings(), { ...readings(1)[0], day: "" }]);
  const printing = (...args: string[]) => undue(["audit", file, "--threads", "1", ...args]);
  for (const { stdout, stderr } of [await printing(), await printing("--print", "none")]) {
    expect(stderr).toMatch(/^undue: not judged: 1 row \(no time\)\./m);
    expect(stdout).toBe("");
  }
  const { stdout, stderr } = await printing("--print", "table");
  expect([stdout, stderr].map((text) => /not judged/i.test(text))).toEqual([true, false]);
});

test("files and webhooks take the records and the summary", async () => {
  const [folder, json, slack] = [scratch(), await receiver(), await receiver()];
  const [csv, ndjson, arrow, parquet] = ["csv", "ndjson", "arrow", "parquet"].map((end) => join(folder, `out.${end}`));
  const rows = [...spoiltReadings(), { ...readings(1)[0], day: "" }];
  const { records, summary } = await audit(tableFile(folder, rows), {
    threads: 1,
    out: [csv, ndjson, arrow, parquet, json.url, webhookSink(slack.url, { format: "slack" })],
  });
  const ids = ["US/s5", "country=JP", "DE/s1", "US/s2"];
  expect(lines(readFileSync(ndjson, "utf8"))).toEqual(records);
  expect(readFileSync(csv, "utf8").match(/^[^,]+/gm)).toEqual(["id", ...ids.map((id) => `"${id}"`)]);
  expect([...tableFromIPC(readFileSync(arrow)).getChild("id")!]).toEqual(ids);
  expect(readFileSync(parquet, "latin1")).toMatch(/^PAR1.*finding\.series.*PAR1$/s);
  expect(json.requests.map(({ body }) => body.records ?? body.summary)).toEqual([records, summary]);
  const [verdict, ...rest] = slack.requests[0].body.text.split("\n");
  expect(verdict).toContain("4 findings among 18 series (country, shop) and 100 periods");
  expect(rest.slice(0, 4)).toEqual(records.map(({ finding }) => `• ${finding!.message}`));
  expect(rest[4]).toMatch(/^Not judged: 1 row \(no time\)\./);
});

test("so do the history, its metrics and its lineage, with no warning of drift", async () => {
  const { folder, history, night } = await scene();
  const lineage = join(folder, "lineage.ndjson");
  const run = () => night([found("a", 1)], { lineage }, ofSeries({ flagged: 1, units: 152, dispersion: 0 }));
  await run();
  expect(await run()).toMatchObject({ errors: [], changes: { ongoing: 1 }, summary: { warnings: [] } });
  expect(metricsText(history.checks())).toContain('undue_units{check="visits"} 152');
  expect(lines(readFileSync(lineage, "utf8")).at(-1).eventType).toBe("COMPLETE");
});
