import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { ROOT, scratch } from "../support/index.js";
import { INPUT } from "./audits.js";
import { csvOf } from "./sales.js";

/** It lies within the package, so the name `undue` leads it to today's build. */
const PROGRAM = join(ROOT, "test/fixtures/released-2/program.ts");
const OPTIONS = { strict: true, module: ts.ModuleKind.NodeNext, lib: ["lib.es2023.d.ts"], types: ["node"] };

test("a program written for the released audit still type-checks", () => {
  const program = ts.createProgram([PROGRAM], OPTIONS);
  const errors = program.getSemanticDiagnostics(program.getSourceFile(PROGRAM));
  expect(errors.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"))).toEqual([]);
});

test("a program written for the released audit still runs", () => {
  const file = join(scratch(), "sales.csv");
  writeFileSync(file, csvOf(INPUT));
  const input = ts.transpile(readFileSync(PROGRAM, "utf8"), { target: ts.ScriptTarget.ES2023 });
  const args = ["--input-type=module", "-", file];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: ROOT, input, encoding: "utf8" });
  expect(status, stderr).toBe(0);
  expect(stdout).toBe("done\n");
});
