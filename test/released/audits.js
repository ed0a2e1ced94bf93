// The frozen audits, run in the same way for the release and for today's build.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { recordsIn, run } from "./command.js";
import { csvOf, FORMULA, sales } from "./sales.js";

export const AUDITS = {
  formula: ["--formula", FORMULA, "--time", "day"],
  response: ["--response", "revenue"],
};

export const INPUT = sales(1, 25);

/** The summary, the records, and the rows of the two sides, of one audit in an empty folder. */
export async function auditOf(command, folder, name) {
  writeFileSync(join(folder, "sales.csv"), csvOf(INPUT));
  const outputs = ["--summary", "summary.json", "--quarantine", "quarantine.ndjson", "--clean", "clean.ndjson"];
  const printed = await run(command, ["audit", "sales.csv", ...AUDITS[name], ...outputs], { cwd: folder });
  const text = (file) => readFileSync(join(folder, file), "utf8");
  return {
    summary: JSON.parse(text("summary.json")),
    records: recordsIn(printed),
    quarantine: recordsIn(text("quarantine.ndjson")),
    clean: recordsIn(text("clean.ndjson")),
  };
}
