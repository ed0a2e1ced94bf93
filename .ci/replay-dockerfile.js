// Follows the Dockerfile without a Docker engine: each stage is a temporary folder, and this machine's Node stands
// in for the base image. That tests the steps and the entry point, but not the image or its file permissions.
import assert from "node:assert/strict";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { basename, join, posix } from "node:path";
import { copyProject, checkExample, run, temporaryFolder } from "./trial.js";

const folder = temporaryFolder();
const context = copyProject(join(folder, "context"));
const linesOf = (name) =>
  readFileSync(join(context, name), "utf8")
    .replaceAll("\\\n", " ")
    .split("\n")
    .filter((line) => line.trim() && !line.startsWith("#"));

const dockerfile = linesOf("Dockerfile");
const [first, ...allowed] = linesOf(".dockerignore");
assert.ok(first === "*" && allowed.every((line) => /^![^*]+$/.test(line)), ".dockerignore must be *, then !PATH lines");
function ignoreIn(parent) {
  for (const name of readdirSync(join(context, parent))) {
    const path = posix.join(parent, name);
    if (allowed.some((line) => line.startsWith(`!${path}/`))) ignoreIn(path);
    else if (!allowed.includes(`!${path}`)) rmSync(join(context, path), { recursive: true });
  }
}
ignoreIn(".");

const stages = new Map();
let stage;
const inStage = (path) => join(stage.root, posix.resolve(stage.workdir, path));

const INSTRUCTIONS = {
  FROM(text) {
    stage = { root: join(folder, `stage-${stages.size}`), workdir: "/", env: {}, user: "root", command: [] };
    stages.set(/ AS (\S+)$/i.exec(text)?.[1] ?? String(stages.size), stage);
  },
  WORKDIR(path) {
    stage.workdir = posix.resolve(stage.workdir, path);
    mkdirSync(inStage("."), { recursive: true });
  },
  COPY(text) {
    const words = text.split(/\s+/);
    const from = words[0].startsWith("--from=") ? stages.get(words.shift().slice("--from=".length)).root : context;
    const target = words.pop();
    for (const source of words.map((word) => join(from, word))) {
      const goesInside = target.endsWith("/") && statSync(source).isFile();
      cpSync(source, inStage(goesInside ? target + basename(source) : target), {
        recursive: true,
        verbatimSymlinks: true,
      });
    }
  },
  RUN: (command) => run(inStage("."), "sh", ["-c", command], stage.env),
  ENV: (text) => Object.assign(stage.env, Object.fromEntries(text.split(/\s+/).map((pair) => pair.split("=")))),
  USER: (name) => (stage.user = name),
  ENTRYPOINT: (json) => (stage.entrypoint = JSON.parse(json)),
  CMD: (json) => (stage.command = JSON.parse(json)),
};
for (const line of dockerfile) {
  const [, name, text] = /^(\S+)\s+(.*)$/.exec(line);
  assert.ok(name in INSTRUCTIONS, `the replay does not know ${name}: add it to .ci/replay-dockerfile.js`);
  INSTRUCTIONS[name](text);
}

function container(args) {
  const [program, ...rest] = [...stage.entrypoint, ...args].map((word) =>
    word.startsWith("/") ? inStage(word) : word,
  );
  return run(inStage("."), program, rest, stage.env);
}
assert.doesNotMatch(stage.user, /^(root|0)(:|$)/);
assert.ok(!existsSync(inStage("/app/node_modules/typescript")), "development dependencies reached the image");
assert.match(container(stage.command), /Usage: undue/);
checkExample(container, "/app/config/examples/chicks.parquet", inStage("report.html"));
console.log("the Dockerfile's steps and entry point work");
