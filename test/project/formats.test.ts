import { Ajv } from "ajv";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { loadConfig } from "../../pipelines/config/load.js";
import { served } from "../pipelines/serve/support.js";
import { describeInChromium, useChromium } from "../support/chromium.js";
import { expectClose, lines, ROOT, scratch, undue } from "../support/index.js";

const FROZEN = join(ROOT, "test/fixtures/formats-1");
const text = (...path: string[]) => readFileSync(join(...path), "utf8");
const schema = (name: string) => JSON.parse(text(ROOT, `config/${name}.schema.json`));
const outputs = (folder: string) => ({
  records: lines(text(folder, "records.ndjson")),
  summary: JSON.parse(text(folder, "summary.json")),
});

function copy() {
  const folder = scratch();
  cpSync(FROZEN, folder, { recursive: true });
  cpSync(join(ROOT, "config/examples/chicks.parquet"), join(folder, "chicks.parquet"));
  return folder;
}

test("records, a summary and a config of version 1 meet today's schemas", () => {
  const ajv = new Ajv({ allowUnionTypes: true });
  const { records, summary } = outputs(FROZEN);
  const config = parse(text(FROZEN, "every-setting.yaml"));
  for (const [name, value] of [
    ["record", records[0]],
    ["summary", summary],
    ["checks", config],
  ])
    expect(ajv.validate(schema(name), value), ajv.errorsText()).toBe(true);
});

test("every setting of version 1 is still read", async () => {
  const file = join(FROZEN, "every-setting.yaml");
  const [{ checks, shared }, written] = [await loadConfig(file), parse(text(file))];
  for (const [i, entry] of written.checks.entries())
    expect(Object.keys(checks[i].settings)).toEqual(
      expect.arrayContaining(Object.keys({ ...written.defaults, ...entry })),
    );
  expect(shared).toMatchObject({ keepRuns: 10, keepDays: 1.5, keepReports: 0, lineageNamespace: "warehouse" });
});

test("a config of version 1 carries on its history, and still gives every field that it gave", async () => {
  const folder = copy();
  const { code, stdout, stderr } = await undue(["run", "checks.yaml"], { cwd: folder });
  expect(code, stderr).toBe(0);
  expect(stdout + stderr).toContain("2 ongoing");
  expectClose(outputs(folder), outputs(FROZEN), 1e-5, 1e-3);
});

describeInChromium("a stored report of version 1", () => {
  const open = useChromium();

  test("opens in today's page", async () => {
    const { page } = await open(new URL("/runs/1/report", await served(join(copy(), "history.db"))).href);
    await page.waitForSelector("figure svg");
    await page.waitForFunction("!document.querySelector('.canvas:empty')");
    for (const { id } of outputs(FROZEN).records) await page.getByRole("button", { name: id, exact: true }).click();
    expect(await page.textContent("#unit .callout")).toContain("is flagged");
    expect(await page.innerHTML("main")).not.toMatch(/NaN|undefined|⚠/);
  });
});
