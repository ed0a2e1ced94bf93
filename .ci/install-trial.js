// Starts a fresh clone, then installs the package as users do, from a tarball and from git, and uses it there.
import assert from "node:assert/strict";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { copyProject, checkExample, ROOT, run, temporaryFolder } from "./trial.js";

const folder = temporaryFolder();
const clone = copyProject(join(folder, "clone"));
const identity = ["-c", "user.name=trial", "-c", "user.email=trial@example.invalid", "-c", "commit.gpgsign=false"];
for (const args of [["init"], ["add", "."], ["commit", "-m", "Trial"]]) run(clone, "git", [...identity, ...args]);

assert.match(run(clone, "npm", ["start"]), /Norway: population is about/);
console.log("npm start works on a fresh clone");

const tarball = run(clone, "npm", ["pack", "--silent", "--pack-destination", folder]).trim().split("\n").at(-1);
const { devDependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const tools = ["typescript", "@types/node"].map((name) => `${name}@${devDependencies[name]}`);
const sources = { tarball: join(folder, tarball), git: `git+${pathToFileURL(clone)}` };

for (const [name, source] of Object.entries(sources)) {
  const project = join(folder, name);
  cpSync(join(ROOT, ".ci/consumer"), project, { recursive: true });
  writeFileSync(join(project, "package.json"), JSON.stringify({ private: true, type: "module" }));
  run(project, "npm", ["install", "--no-audit", "--no-fund", "--prefer-offline", source, ...tools], {
    npm_config_allow_git: "all",
  });

  const example = "node_modules/undue/config/examples/chicks.parquet";
  checkExample((args) => run(project, "node_modules/.bin/undue", args), example, join(project, "report.html"));

  run(project, "node_modules/.bin/tsc", []);
  run(project, process.execPath, ["main.js"]);
  console.log(`installed from ${name}: the command, the imports, the declarations and the threads work`);
}

const NEWEST_LONG_TERM = 26;
const [runtime, installed] = [join(folder, "newest"), join(folder, "tarball")];
run(folder, "npm", [
  "install",
  "--no-audit",
  "--no-fund",
  "--prefer-offline",
  "--prefix",
  runtime,
  `node@${NEWEST_LONG_TERM}`,
]);
const newest = join(runtime, "node_modules/node/bin/node");
const underNewest = (args) => run(installed, newest, ["node_modules/.bin/undue", ...args]);
checkExample(underNewest, "node_modules/undue/config/examples/chicks.parquet", join(installed, "report.html"));
run(installed, newest, ["main.js"]);
console.log(`under Node ${run(folder, newest, ["--version"]).trim()}: the command, the imports and the threads work`);
