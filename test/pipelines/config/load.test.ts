import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { loadConfig } from "../../../pipelines/config/load.js";
import { ROOT, scratch } from "../../support/index.js";

function written(...lines: string[]) {
  const folder = scratch();
  writeFileSync(join(folder, "c.yaml"), lines.join("\n"));
  return { folder, file: join(folder, "c.yaml") };
}
const HEAD = ["version: 1", "checks:", "  - name: a", "    source: a.csv", "    formula: y ~ x"];

test("defaults, variables and paths are applied", async () => {
  const { folder, file } = written(
    ...HEAD,
    "    failOn: ${N}",
    "    where: ${WHERE}",
    "    query: $${kept} ${UNSET:-x}",
    "    state: s",
    "defaults: { failOn: 9, alpha: 0.1, out: o.csv }",
  );
  const { checks, shared } = await loadConfig(file, [], { N: "3", WHERE: "a: b\n# c" });
  expect(checks[0].settings).toMatchObject({ failOn: 3, alpha: 0.1, where: "a: b\n# c", query: "${kept} x" });
  expect(checks[0].settings).toMatchObject({
    source: [join(folder, "a.csv")],
    out: [join(folder, "o.csv")],
    state: join(folder, "s"),
  });
  expect(shared.history).toBe(join(folder, ".undue/history.db"));
});

test("every mistake is reported with its line, and without the values of variables", async () => {
  const { file } = written(
    ...HEAD,
    "    failon: 2",
    "    rule: ${SECRET}",
    "    table: ${UNSET}",
    "    schedule: 0 0 31 2 *",
    "    timezone: Mars/Olympus",
    "  - name: a",
    "    source: b.csv",
  );
  const { problems } = await loadConfig(file, [], { SECRET: "hunter2" }).catch((error) => error);
  expect(problems.map((text: string) => text.slice(file.length))).toEqual(
    [
      /^:6: .*"failOn"/,
      /^:7: .*\$\{SECRET\}/,
      /^:8: .*UNSET/,
      /^:9: .*never/,
      /^:10: timezone/,
      /^:11: two/,
      /^:11: formula/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect(problems.join()).not.toContain("hunter2");
});

test.each([
  [[""], ":1: version is required"],
  [["version: 2", "later: 1"], "Upgrade undue"],
  [[...HEAD, "    source: again.csv"], ":6: this is not valid YAML"],
  [
    [...HEAD, "  - { name: b, source: b, formula: y ~ x }", "defaults: { out: o.csv }"],
    ":7: another check also writes",
  ],
])("%j is refused", async (lines, words) => {
  await expect(loadConfig(written(...lines).file)).rejects.toThrow(words);
});

test("only the named checks need their variables", async () => {
  const { file } = written(...HEAD, "  - name: b", "    source: ${UNSET}");
  expect((await loadConfig(file, ["a"], {})).checks).toHaveLength(1);
  await expect(loadConfig(file, ["aa"], {})).rejects.toThrow('Did you mean "a"?');
});

test("the JSON Schema accepts the example and refuses a misspelling", () => {
  const read = (path: string) => parse(readFileSync(join(ROOT, "config", path), "utf8"));
  const isValid = new Ajv().compile(read("checks.schema.json"));
  expect(isValid(read("examples/checks.yaml"))).toBe(true);
  expect(isValid({ version: 1, checks: [{ name: "a", failon: 1 }] })).toBe(false);
});
