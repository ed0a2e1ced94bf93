// The folders of src/ import one way, and no file imports itself by way of others. Type imports count.
import { existsSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { globSync } from "tinyglobby";
import ts from "typescript";
import { expect, test } from "vitest";
import { FAMILIES } from "../../src/families/registry.js";
import { ROOT } from "../support/index.js";

/** Each imports only those before it. */
const STAGES =
  `errors.ts limits.ts findings.ts fit-summary.ts results.ts fits.ts numerals.ts numerics data execution time formula terms dataset families models
  deletion nulls scoring profile metrics series verdict peers nightly rules analysis report live operators tasks.ts host.ts index.ts`.split(
    /\s+/,
  );
const DOORS = ["errors", "results", "index", "host", "tasks", "execution/index", "profile/index", "report/evidence"];

const read = (file: string) => readFileSync(join(ROOT, file), "utf8");
const importsOf = (file: string) =>
  ts
    .preProcessFile(read(file), true, true)
    .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName }) => relative(ROOT, join(ROOT, dirname(file), fileName.replace(/\.js$/, ".ts"))))
    .filter((target) => target.endsWith(".ts") && existsSync(join(ROOT, target)));
const graph = new Map(
  globSync("{src,connectors,pipelines}/**/*.ts", { cwd: ROOT }).map((file) => [file, importsOf(file)]),
);
const edges = [...graph].flatMap(([from, targets]) => targets.map((to) => ({ from, to })));
const stageOf = (file: string) => STAGES.indexOf(file.split("/")[1]);
const inSrc = [...graph.keys()].filter((file) => file.startsWith("src/"));

function circlesIn(imports: Map<string, string[]>) {
  const [done, circles] = [new Set<string>(), [] as string[][]];
  const visit = (file: string, path: string[]) => {
    if (path.includes(file)) circles.push(path.slice(path.indexOf(file)));
    else if (!done.has(file)) for (const next of imports.get(file) ?? []) visit(next, [...path, file]);
    done.add(file);
  };
  for (const file of imports.keys()) visit(file, []);
  return circles;
}

test("every file of src belongs to a stage", () => {
  expect(inSrc.length).toBeGreaterThan(100);
  expect(inSrc.filter((file) => stageOf(file) < 0)).toEqual([]);
});

test("a stage imports only earlier stages", () => {
  expect(edges.filter(({ from, to }) => from.startsWith("src/") && stageOf(to) > stageOf(from))).toEqual([]);
});

test("no files form a circle", () => {
  expect(circlesIn(new Map(Object.entries({ a: ["b"], b: ["c"], c: ["b"] })))).toEqual([["b", "c"]]);
  expect(circlesIn(graph)).toEqual([]);
});

test("pipelines enter src by a few modules", () => {
  const doors = DOORS.map((name) => `src/${name}.ts`);
  const entering = edges.filter(({ from, to }) => from.startsWith("pipelines/") && to.startsWith("src/"));
  expect(entering.filter(({ to }) => !doors.includes(to))).toEqual([]);
});

test("only the folder of families tests a family's name", () => {
  const comparison = new RegExp(`(family|\\.name) [!=]== "(${Object.keys(FAMILIES).join("|")})"`);
  expect(inSrc.filter((file) => !file.startsWith("src/families/") && comparison.test(read(file)))).toEqual([]);
});
