import { execFileSync } from "node:child_process";
import { cpSync, symlinkSync } from "node:fs";
import { join, relative } from "node:path";
import { expect, test } from "vitest";
import { COMMAND, fixture, lines, ROOT, scratch, undue } from "../support/index.js";

test.each(["main", "worker"])("the build leaves bytecode for %s that this Node accepts", (name) => {
  const script = `console.log(require("./.ci/launch.cjs").compile("dist/bundle/${name}.cjs").cachedDataRejected)`;
  expect(execFileSync(process.execPath, ["-e", script], { cwd: ROOT, encoding: "utf8" })).toBe("false\n");
});

test("the command runs the same with bytecode that is missing, or that the engine refuses", async () => {
  const folder = scratch();
  cpSync(join(ROOT, "dist/bundle"), join(folder, "dist/bundle"), {
    recursive: true,
    filter: (path) => !path.endsWith(".cache"),
  });
  cpSync(join(ROOT, "package.json"), join(folder, "package.json"));
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"), "junction");
  const words = ["check", fixture("mixed-sleep"), "--formula", "Reaction ~ Days + (1 | Subject)", "--all"];
  const expected = lines((await undue(words)).stdout);
  expect(expected).toHaveLength(18);
  for (const start of [[join(folder, relative(ROOT, COMMAND))], ["--no-lazy-feedback-allocation", COMMAND]])
    expect(lines(execFileSync(process.execPath, [...start, ...words], { encoding: "utf8" }))).toEqual(expected);
});
