import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { check, type CheckInput, type CheckOptions } from "../../../pipelines/check.js";
import { Dossier } from "../../../pipelines/report/dossier.js";
import type { ReportData } from "../../../pipelines/report/format.js";
import { reportDataSink, reportHtml } from "../../../pipelines/report/sink.js";
import { Gatherer } from "../../../src/report/gatherer.js";
import type { Summary } from "../../../src/results.js";
import { scratch } from "../../support/index.js";
import { dataOf, FORMULA, visits } from "./support.js";

async function reported(input: CheckInput, options: Partial<CheckOptions> = {}) {
  let data!: ReportData;
  const out = reportDataSink("test", (made) => void (data = made));
  const { summary, records } = await check(input, { formula: FORMULA, ...options, out });
  return { data, summary: summary as Summary, records, evidence: data.sections[0].evidence! };
}

test("the plots hold the records' numbers, and the rows are the input's", async () => {
  const rows = visits(40, ["bad"]);
  const { evidence, summary } = await reported(rows);
  const { records } = await check(rows, { formula: FORMULA, all: true });
  const points = new Map(
    [...evidence.others, ...evidence.listed.map(({ record, point }) => ({ id: record.id, point }))].map(
      ({ id, point }) => [id, point],
    ),
  );
  expect(evidence.others.length + evidence.listed.length).toBe(41);
  for (const { id, cook } of records) expect(points.get(id)!.cook! / cook!).toBeCloseTo(1, 5);
  records
    .map(({ pValue }) => pValue!)
    .sort((a, b) => a - b)
    .forEach((value, i) => expect(evidence.pValues[i]).toBeCloseTo(value, 6));
  expect(evidence.listed.map(({ record }) => record.id)).toEqual(
    records
      .toSorted((a, b) => b.cook! - a.cook!)
      .slice(0, 10)
      .map(({ id }) => id),
  );
  expect(evidence.rows!.axis).toBe("t");
  expect(evidence.listed[0].trace!.rows).toHaveLength(6);
  for (const [row, x, observed, expected] of evidence.listed.flatMap(({ trace }) => trace!.rows)) {
    expect([x, observed]).toEqual([rows[row - 1].t, rows[row - 1].y]);
    expect(expected).toBeCloseTo(summary.coefficients["(Intercept)"] + summary.coefficients.t * x, 4);
  }
});

test("many units are binned and sampled, and none is lost or counted twice", async () => {
  const { evidence } = await reported(visits(6000, ["bad"], 3));
  expect(evidence.others).toEqual([]);
  expect(evidence.bins.length).toBeGreaterThan(0);
  for (const { cells } of evidence.bins)
    expect(cells.reduce((sum, cell) => sum + cell[4], evidence.listed.length)).toBe(6001);
  expect(evidence.isSampled).toBe(true);
  expect(Math.abs(evidence.pValues.length - 2000)).toBeLessThan(150);
});

test("a huge cluster is thinned, and keeps its top rows", async () => {
  const [{ trace, record }] = (await reported(visits(5, [], 1000), { top: 1 })).evidence.listed;
  expect(trace!.clusterRows).toBe(1000);
  expect(trace!.rows.length).toBeLessThanOrEqual(405);
  expect(trace!.rows.map(([row]) => row)).toEqual(expect.arrayContaining(record.topRows!.map(({ row }) => row)));
});

test.each(["cluster", "row"])("peeling finds the rows of a %s that was set aside", async (unit) => {
  const { evidence, summary } = await reported(visits(40, ["a", "b"]), { peel: true, unit });
  expect(summary.peel!.setAside).toBeGreaterThanOrEqual(2);
  expect(evidence.listed.length + evidence.others.length).toBe(summary.units);
  for (const { trace, record, point } of evidence.listed) {
    expect(trace!.rows.map(([row]) => row)).toContain(record.topRows![0].row);
    expect(point.cook! / record.cook!).toBeCloseTo(1, 5);
  }
});

test("condensed data gives the same rows and points", async () => {
  const folder = scratch();
  const file = join(folder, "visits.csv");
  writeFileSync(file, ["site,t,arm,y", ...visits(30, ["bad"]).map((row) => Object.values(row).join())].join("\n"));
  const plain = (await reported(file)).evidence;
  for (const mode of ["built", "incremental"]) {
    const { evidence, summary } = await reported(file, { state: join(folder, "state") });
    expect(summary.state!.mode).toBe(mode);
    plain.listed.forEach(({ trace, point }, i) => {
      expect(evidence.listed[i].trace!.rows.map((row) => row.slice(0, 3))).toEqual(
        trace!.rows.map((row) => row.slice(0, 3)),
      );
      for (const name in point) expect(evidence.listed[i].point[name], name).toBeCloseTo(point[name]!, 3);
    });
  }
});

test("omitRows keeps every response out of the file, and leaves the records as they are", async () => {
  const [rows, out] = [visits(30, ["bad"]), join(scratch(), "report.html")];
  const leaked = () => ((html) => rows.filter(({ y }) => html.includes(String(y))))(readFileSync(out, "utf8"));
  await check(rows, { formula: FORMULA, out });
  expect(leaked()).toContain(rows.at(-1));
  const { records } = await check(rows, { formula: FORMULA, out, omitRows: true });
  expect(leaked()).toEqual([]);
  expect(JSON.stringify(dataOf(out))).not.toMatch(/topRows|trace/);
  expect(records[0].topRows![0].observed).toBe(rows.at(-1)!.y);
});

test("very many segments stay under 5 MB, and those with flags keep their plots", async () => {
  const [sound, bad] = [await reported(visits(60)), await reported(visits(60, ["bad"]))];
  const dossier = new Dossier();
  const segments = Array.from({ length: 1200 }, (_, i) => {
    const { summary, evidence } = i === 1100 ? bad : sound;
    dossier.add(evidence, `g${i}`);
    return { segment: `g${i}`, summary };
  });
  const data = dossier.report("many", { ...bad.summary, by: "g", failedSegments: 0, segments });
  expect(Buffer.byteLength(await reportHtml(data))).toBeLessThan(5e6);
  expect(data.sections[0]).toMatchObject({ segment: "g1100", evidence: bad.evidence });
});

test("a failed check leaves the last report as it was", async () => {
  const folder = scratch();
  const out = join(folder, "report.html");
  writeFileSync(out, "old");
  await expect(check(visits(5), { formula: "y ~ absent", out })).rejects.toThrow(/absent/);
  expect([readdirSync(folder), statSync(out).size]).toEqual([["report.html"], 3]);
});

test("a failure in drawing costs the plots, and not the flags", async () => {
  vi.spyOn(Gatherer.prototype, "gather").mockRejectedValueOnce(new Error("the input is gone"));
  const { evidence, summary, records } = await reported(visits(40, ["bad"]));
  expect(records.map(({ id }) => id)).toContain("bad");
  expect(evidence).toBeUndefined();
  expect(summary.warnings.join()).toMatch(/could not be made: the input is gone/);
});
