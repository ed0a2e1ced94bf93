// Every folder of fixtures/reference and fixtures/reported is a case, with values that R got by deleting and refitting.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { expectClose, expectSameRecords, lines, ROOT, scratch, undue } from "./support/index.js";

const CASES = join(ROOT, "test/fixtures");
const names = ["reference", "reported"].flatMap((set) =>
  readdirSync(join(CASES, set), { withFileTypes: true }).flatMap((entry) =>
    entry.isDirectory() ? [`${set}/${entry.name}`] : [],
  ),
);

test.each(names)("%s agrees with R", async (name) => {
  const { args, tolerance, summary } = JSON.parse(readFileSync(join(CASES, name, "case.json"), "utf8"));
  const path = join(scratch(), "summary.json");
  const { code, stdout, stderr } = await undue([
    "check",
    join(CASES, name, "data.csv"),
    ...args,
    "--all",
    "--measures",
    "all",
    "--summary",
    path,
  ]);
  expect(code, stderr).toBe(0);
  const standardError = ([group, coefficient]: string[]) =>
    (group === "coefficients" && summary.standardErrors?.[coefficient]) || 0;
  expectClose(JSON.parse(readFileSync(path, "utf8")), summary, tolerance, standardError);
  const expected = lines(readFileSync(join(CASES, name, "records.ndjson"), "utf8"));
  if (expected.length > 0) expectSameRecords(lines(stdout), expected, tolerance);
});
