// Today's audit finds the gross faults that release 0.2.0 found, and gives every field that it gave. All else may change.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { COMMAND, ROOT, scratch } from "../support/index.js";
import { auditOf, AUDITS, INPUT } from "./audits.js";
import { lostFields, releasedSchema } from "./fields.js";

const [recordErrors, summaryErrors] = [releasedSchema("record"), releasedSchema("summary")];
const GROSS = ["cluster s07", "cluster s19", "period 2024-03-24"];
const nameOf = ({ scope, id }: any) => `${scope} ${id}`;

test.each(Object.keys(AUDITS))("an audit under --%s", async (name) => {
  const frozen = JSON.parse(readFileSync(join(ROOT, `test/fixtures/released-2/audits/${name}.json`), "utf8"));
  const { summary, records, quarantine, clean } = await auditOf(COMMAND, scratch(), name);

  expect(summary).toMatchObject({ formatVersion: 1, rule: { name: "audit" } });
  expect(lostFields(summary, frozen.summary)).toEqual([]);
  expect(summaryErrors(summary)).toEqual([]);
  for (const record of records) expect(recordErrors(record)).toEqual([]);
  for (const fault of GROSS) {
    const [is, was] = [records, frozen.records].map((all) => all.find((record: any) => nameOf(record) === fault));
    expect(lostFields(is, was, fault)).toEqual([]);
    expect(is.finding.examples.length).toBeGreaterThan(0);
  }

  const columns = Object.keys(frozen.quarantine[0]);
  expect(Object.keys(quarantine[0]).slice(0, columns.length)).toEqual(columns);
  expect(lostFields(quarantine, frozen.quarantine)).toEqual([]);
  const held = new Map(quarantine.map((row: any) => [row.undue_row, row]));
  const scaled = INPUT.filter(({ revenue }) => revenue > 10_000);
  expect(scaled.map(({ line }) => held.get(line))).toMatchObject(
    scaled.map((row) => ({ ...row, undue_id: row.day === "2024-03-24" ? row.day : row.shop })),
  );
  expect(clean).toEqual(INPUT.filter(({ line }) => !held.has(line)));
});

test("the comparison allows new fields and other values, and no other change", () => {
  const frozen = { cook: 1, finding: { examples: [{ row: 1 }] }, dfbeta: { x: 1 } };
  const lost = (change: object) => lostFields({ ...frozen, ...change }, frozen);
  expect(lost({ cook: 2, added: 1, dfbeta: { z: 1 } })).toEqual([]);
  expect(lost({ cook: "1" })).toEqual([".cook was number, and is string"]);
  expect(lost({ finding: { examples: [{}] } })).toEqual([".finding.examples[].row is gone"]);
});
