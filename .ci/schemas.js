// Writes the published JSON Schemas from the types in src/results.ts. With --check, only says whether they are current.
import { readFileSync, writeFileSync } from "node:fs";
import { createGenerator } from "ts-json-schema-generator";

const TYPES = { "config/record.schema.json": "InfluenceRecord", "config/summary.schema.json": "RunSummary" };

const generator = createGenerator({
  path: "src/results.ts",
  topRef: false,
  skipTypeCheck: true,
  // Later releases add fields, and their output must pass the schema that a consumer already holds.
  additionalProperties: true,
});
for (const [path, type] of Object.entries(TYPES)) {
  const { $schema, ...schema } = generator.createSchema(type);
  const text = `${JSON.stringify({ $schema, title: type, ...schema }, null, 2)}\n`;
  if (!process.argv.includes("--check")) writeFileSync(path, text);
  else if (readFileSync(path, "utf8") !== text) {
    console.error(`${path} is out of date. Run: npm run schemas`);
    process.exitCode = 1;
  }
}
