import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/index.js";
import { schemaBreakages, type Flow } from "./schema-changes.js";

const FROZEN = "test/fixtures/released-2/schemas";
const FLOWS: Record<string, Flow> = { checks: "in", record: "out", summary: "out" };
const schema = (folder: string, name: string) =>
  JSON.parse(readFileSync(join(ROOT, folder, `${name}.schema.json`), "utf8"));

type Edit = (definitions: any) => unknown;

function problemsAfter(name: string, edit: Edit) {
  const edited = schema(FROZEN, name);
  edit(edited.definitions);
  return schemaBreakages(schema(FROZEN, name), edited, FLOWS[name]);
}

test.each(Object.keys(FLOWS))("today's %s schema keeps every released field, type and value", (name) => {
  expect(schemaBreakages(schema(FROZEN, name), schema("config", name), FLOWS[name])).toEqual([]);
});

test.each<[string, string, Edit]>([
  ["record", ".finding.factor is gone", ({ Finding }) => delete Finding.properties.factor],
  ["record", ".finding.rows may now be string", ({ Finding }) => (Finding.properties.rows.type = "string")],
  ["record", ".finding.message is now optional", ({ Finding }) => (Finding.required = [])],
  ["record", '.pattern has lost "scaled"', ({ Pattern }) => Pattern.enum.shift()],
  ["record", ".finding.examples[].file is gone", ({ SuspectRow }) => delete SuspectRow.properties.file],
  ["summary", ".audit.rounds is gone", ({ AuditSummary }) => delete AuditSummary.properties.rounds],
  ["checks", ".checks[].staleAfter is gone", ({ settings }) => delete settings.properties.staleAfter],
  ["checks", '.checks[].rule has lost "fdr"', ({ settings }) => settings.properties.rule.anyOf[0].enum.shift()],
  ["checks", ".defaults.time is now required", ({ settings }) => (settings.required = ["time"])],
  ["checks", ".checks[].top has a stricter minimum", ({ settings }) => (settings.properties.top.anyOf[0].minimum = 2)],
])("the comparison refuses, in the %s schema: %s", (name, problem, edit) => {
  expect(problemsAfter(name, edit)).toContain(problem);
});

test.each<[string, string, Edit]>([
  ["record", "a new pattern", ({ Pattern }) => Pattern.enum.push("added")],
  ["record", "a new field", ({ Finding }) => ((Finding.properties.added = {}), Finding.required.push("added"))],
  ["record", "a field that is never null", ({ Finding }) => (Finding.properties.column.type = "string")],
  ["checks", "a new setting", ({ settings }) => (settings.properties.added = { type: "string" })],
  ["checks", "a new type", ({ settings }) => settings.properties.time.anyOf.push({ type: "array" })],
  ["checks", "a wider range", ({ settings }) => (settings.properties.top.anyOf[0].minimum = 0)],
])("the comparison allows, in the %s schema, %s", (name, _, edit) => {
  expect(problemsAfter(name, edit)).toEqual([]);
});
