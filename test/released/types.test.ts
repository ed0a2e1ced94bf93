import { readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { ROOT } from "../support/index.js";
import { breakages } from "./compatibility.js";

const typesOf = (release: string) => join(ROOT, "test/fixtures", release, "types");
/** Not on disk: the frozen declarations again, with a test's edit. */
const EDITED = join(ROOT, "test/fixtures/edited");
const ENTRIES = {
  ".": "pipelines/index.d.ts",
  "./operators": "src/index.d.ts",
  "./connectors": "connectors/index.d.ts",
};
const OPTIONS = { strict: true, module: ts.ModuleKind.NodeNext, lib: ["lib.es2023.d.ts"], types: ["node"] };

const parsed = new Map<string, ts.SourceFile | undefined>();

/** The released entry points and their counterparts, in one program, so that both see the same dependencies. */
function compile(frozen: string, counterparts: string[], edit = (_file: string, text: string) => text) {
  const host = ts.createCompilerHost(OPTIONS);
  const { getSourceFile } = host;
  const onDisk = (path: string) => path.replace(EDITED, frozen);
  host.getCurrentDirectory = () => ROOT;
  host.fileExists = (path) => ts.sys.fileExists(onDisk(path));
  host.directoryExists = (path) => ts.sys.directoryExists(onDisk(path));
  host.getSourceFile = (path, version) => {
    if (path.startsWith(EDITED))
      return ts.createSourceFile(path, edit(path, readFileSync(onDisk(path), "utf8")), version);
    if (!parsed.has(path)) parsed.set(path, getSourceFile(path, version));
    return parsed.get(path);
  };
  const released = Object.values(ENTRIES).map((file) => join(frozen, file));
  const program = ts.createProgram([...released, ...counterparts], OPTIONS, host);
  return { program, problems: released.flatMap((file, i) => breakages(program, file, counterparts[i])) };
}

function problemsAfter(file: string, from: string | RegExp, to: string, release = "released-1") {
  expect(readFileSync(join(typesOf(release), `${file}.d.ts`), "utf8")).toMatch(from);
  return compile(
    typesOf(release),
    Object.values(ENTRIES).map((entry) => join(EDITED, entry)),
    (path, text) => (path === join(EDITED, `${file}.d.ts`) ? text.replace(from, to) : text),
  ).problems;
}

test.each(["released-1", "released-2"])("today's declarations keep every export, option and field of %s", (release) => {
  const { exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const { program, problems } = compile(
    typesOf(release),
    Object.keys(ENTRIES).map((name) => join(ROOT, exports[name].types)),
  );
  expect(problems).toEqual([]);
  // A frozen name that no longer resolved would leave nothing to compare.
  const frozen = program.getSourceFiles().filter(({ fileName }) => fileName.startsWith(typesOf(release)));
  const errors = frozen.flatMap((file) => program.getSemanticDiagnostics(file));
  expect(errors.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"))).toEqual([]);
});

test.each([
  ["src/index", /export \{ pull \}.*/, "", "pull is no longer exported"],
  ["src/index", ", type LiveOptions", "", "LiveOptions is no longer exported"],
  ["connectors/index", "export { openSink }", "export type { openSink }", "openSink is no longer a value"],
  ["src/results", /cookExact\?.*/, "", "InfluenceRecord.cookExact is gone"],
  ["src/results", " flagged: boolean", " flagged?: boolean", "InfluenceRecord.flagged is now optional"],
  ["src/results", " size: number", " size: number | null", "InfluenceRecord.size may now be null"],
  ["src/results", " id: string", " id: number", "InfluenceRecord.id was string, and is number"],
  ["src/results", ' | "dominant"', "", 'Reason has lost "dominant"'],
  ["pipelines/options", /peel: .*/, "", "check(options).peel is gone"],
  ["pipelines/options", 'gamma: "gamma";', "", 'CheckOptions.family has lost "gamma"'],
  ["pipelines/check", "keepRecords?:", "keepRecords:", "check(options).keepRecords is now required"],
  ["pipelines/check", "string | string[] | Source", "string[] | Source", "check(input) has lost string"],
  ["pipelines/check", "passed: boolean;", "", "check()<0>.passed is gone"],
  ["src/operators/diagnose", "options?:", "options:", "diagnose(options) is now required"],
  ["connectors/sinks/sink", "readonly path?", "kind: 1; readonly path?", "Sink.kind is new and required"],
])("the comparison refuses, in %s, a change of %s", (file, from, to, problem) => {
  expect(problemsAfter(file, from, to)).toContain(problem);
});

test.each([
  ["src/results", "interface InfluenceRecord {", "interface InfluenceRecord { added: number;"],
  ["src/results", "type Reason =", 'type Reason = "added" |'],
  ["src/results", /(?=\{\s*name: "fdr")/, '{ name: "added"; budget: number } | '],
  ["src/errors", "readonly BAD_OPTION", "readonly ADDED: 2; readonly BAD_OPTION"],
  ["pipelines/options", 'fdr: "fdr";', 'fdr: "fdr"; added: "added";'],
  ["pipelines/check", "keepRecords?:", "added?: number; keepRecords?:"],
  ["src/operators/handles", "readonly targets", "readonly added: number; readonly targets"],
  ["connectors/sinks/sink", "check: string;", "check: string; added: string;"],
])("the comparison allows, in %s, an addition at %s", (file, from, to) => {
  expect(problemsAfter(file, from, to)).toEqual([]);
});

test.each([
  ["src/findings", /expectedRows\?.*/, "", "Finding.expectedRows is gone"],
  ["pipelines/choose/choice", "sentence: string;", "", "ModelChoice.sentence is gone"],
  ["src/operators/split-suspects", /alpha\?.*/, "", "SplitOptions.alpha is gone"],
])("the comparison refuses, in the audit's %s, a change of %s", (file, from, to, problem) => {
  expect(problemsAfter(file, from, to, "released-2")).toContain(problem);
});

test.each([
  ["type Pattern =", 'type Pattern = "added" |'],
  ["interface Finding {", "interface Finding { added: number;"],
])("the comparison allows, in the audit's findings, an addition at %s", (from, to) => {
  expect(problemsAfter("src/findings", from, to, "released-2")).toEqual([]);
});
