// src imports neither connectors nor pipelines. The linter sees import statements; the compiler's scanner also sees
// dynamic imports, import types, and the package's own names.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ESLint } from "eslint";
import { globSync } from "tinyglobby";
import ts from "typescript";
import tseslint from "typescript-eslint";
import { expect, test } from "vitest";
import { ROOT } from "../support/index.js";

const FILE = join(ROOT, "src/errors.ts");
const eslint = new ESLint({ cwd: ROOT, overrideConfig: tseslint.configs.disableTypeChecked as any });

function leavingSrc(file: string, text: string) {
  return ts
    .preProcessFile(text, true, true)
    .importedFiles.map(({ fileName }) => fileName)
    .filter((name) =>
      name.startsWith(".")
        ? !join(dirname(file), name).startsWith(join(ROOT, "src/"))
        : /^(undue(\/|$)|#|node:)/.test(name),
    );
}

async function isRefusedByLinter(text: string) {
  const [{ messages }] = await eslint.lintText(text, { filePath: FILE });
  return messages.some(({ ruleId }) => ruleId?.startsWith("no-restricted-"));
}

test.each([
  ['import { check } from "../pipelines/check.js";', true],
  ['import type { Sink } from "../connectors/index.js";', true],
  ['export * from "../connectors/index.js";', true],
  ['import "node:fs";', true],
  ['import "./limits.js";', false],
])("the linter on %s in src: refused is %s", async (text, refused) => {
  expect(await isRefusedByLinter(text)).toBe(refused);
});

test.each([
  'import { check } from "../pipelines/check.js";',
  'const load = () => import("../connectors/index.js");',
  "const load = () => import(`../pipelines/index.js`);",
  'type Sink = import("../connectors/index.js").Sink;',
  'import "undue/connectors";',
  'await import("undue");',
  'await import("node:fs");',
])("the scan finds %s", (text) => {
  expect(leavingSrc(FILE, text)).toHaveLength(1);
});

test("no import leaves src", () => {
  const files = globSync("src/**/*.ts", { cwd: ROOT, absolute: true });
  expect(files).toContain(FILE);
  expect(
    files.flatMap((file) => leavingSrc(file, readFileSync(file, "utf8")).map((name) => `${file}: ${name}`)),
  ).toEqual([]);
});
