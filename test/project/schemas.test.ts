import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { fixture, lines, ROOT, scratch, undue } from "../support/index.js";

const read = (...path: string[]) => JSON.parse(readFileSync(join(...path), "utf8"));
const ajv = new Ajv({ allowUnionTypes: true });
const schemas = { record: read(ROOT, "config/record.schema.json"), summary: read(ROOT, "config/summary.schema.json") };

/** The schema with no room for unlisted fields, to catch output that the types do not declare. */
const closed = (schema: object) =>
  JSON.parse(JSON.stringify(schema), (_, value) =>
    value?.type === "object" && value.properties ? { ...value, additionalProperties: false } : value,
  );
const strict = { record: ajv.compile(closed(schemas.record)), summary: ajv.compile(closed(schemas.summary)) };

async function outputOf(name: string, extra: string[]) {
  const path = join(scratch(), "summary.json");
  const { args } = read(fixture(name), "../case.json");
  const { code, stdout, stderr } = await undue(["check", fixture(name), ...args, ...extra, "--all", "--summary", path]);
  expect(code, stderr).toBe(0);
  return { records: lines(stdout), summary: read(path) };
}

test("the published schemas and the reference page are those of the types", () => {
  const { status, stderr } = spawnSync(process.execPath, [".ci/schemas.js", "--check"], {
    cwd: ROOT,
    encoding: "utf8",
  });
  expect(status, stderr).toBe(0);
});

test.each([
  ["linear-sole-support", []],
  ["linear-hald", ["--rule", "threshold"]],
  ["mixed-sleep", ["--top", "2", "--exact"]],
  ["correlated-dental-unstructured", []],
])("the output for %s is valid", async (name, extra) => {
  const { records, summary } = await outputOf(name, [...extra, "--measures", "all"]);
  expect(records.length).toBe(summary.units);
  for (const record of records) expect(strict.record(record), ajv.errorsText(strict.record.errors)).toBe(true);
  expect(strict.summary(summary), ajv.errorsText(strict.summary.errors)).toBe(true);
});

test("a new field passes, and a missing or mistyped one does not", async () => {
  const { records, summary } = await outputOf("linear-hald", []);
  for (const [schema, value] of [
    [schemas.record, records[0]],
    [schemas.summary, summary],
  ]) {
    expect(ajv.validate(schema, { ...value, later: 1 })).toBe(true);
    expect(ajv.validate(schema, { ...value, flagged: undefined })).toBe(false);
    expect(ajv.validate(schema, { ...value, flagged: "yes" })).toBe(false);
  }
});
