// Writes the published JSON Schemas from the types in src/results.ts and the built config schema, and
// docs/reference.md from those. With --check, only says whether they are current.
import { readFileSync, writeFileSync } from "node:fs";
import { createGenerator } from "ts-json-schema-generator";
import { configJsonSchema } from "../dist/pipelines/config/schema.js";
import { referencePage } from "./reference.js";

const TYPES = { "config/record.schema.json": "InfluenceRecord", "config/summary.schema.json": "RunSummary" };

const generator = createGenerator({
  path: "src/results.ts",
  topRef: false,
  skipTypeCheck: true,
  // Later releases add fields, and their output must pass the schema that a consumer already holds.
  additionalProperties: true,
});
const schemas = { "config/checks.schema.json": configJsonSchema() };
for (const [path, type] of Object.entries(TYPES)) {
  const { $schema, ...schema } = generator.createSchema(type);
  schemas[path] = { $schema, title: type, ...schema };
}
const files = Object.entries(schemas).map(([path, schema]) => [path, `${JSON.stringify(schema, null, 2)}\n`]);
files.push(["docs/reference.md", referencePage(...Object.keys(TYPES).map((path) => schemas[path]))]);
for (const [path, text] of files) {
  if (!process.argv.includes("--check")) writeFileSync(path, text);
  else if (readFileSync(path, "utf8") !== text) {
    console.error(`${path} is out of date. Run: npm run schemas`);
    process.exitCode = 1;
  }
}
