// What the trials share.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
const EXAMPLE_FORMULA = "weight ~ Time * factor(Diet) + (Time | Chick)";

/** Runs a program and returns its standard output. A failure throws, with all that the program said. */
export function run(cwd, program, args, env = {}) {
  try {
    return execFileSync(program, args, { cwd, env: { ...process.env, ...env }, encoding: "utf8", stdio: "pipe" });
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout ?? ""}`);
  }
}

/** A folder that is removed when the process ends. */
export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "trial-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Copies what a commit of the working tree would hold, so that a trial sees uncommitted work and no build output. */
export function copyProject(destination) {
  const paths = run(ROOT, "git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]).split("\0");
  for (const path of paths) if (path && existsSync(join(ROOT, path))) cpSync(join(ROOT, path), join(destination, path));
  return destination;
}

/** Checks the example data with `undue`, a function that runs the command where it will write `report`. */
export function checkExample(undue, example, report) {
  const summary = undue(["check", example, "--formula", EXAMPLE_FORMULA, "--out", "report.html", "--summary", "-"]);
  assert.equal(JSON.parse(summary).clusters, 50);
  assert.match(readFileSync(report, "utf8"), /None of 50 clusters/);
}
