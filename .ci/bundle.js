// Bundles the command and its worker, each into one file with its bytecode. That starts several times faster than
// some hundreds of modules do.
import { copyFileSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { setFlagsFromString } from "node:v8";
import { build } from "esbuild";
import { cacheOf, compile } from "./launch.cjs";

const path = (name) => fileURLToPath(new URL(`../${name}`, import.meta.url));
const { dependencies } = JSON.parse(readFileSync(path("package.json"), "utf8"));
/** What every run loads. The other packages load when they are needed, from where npm put them. */
const BUNDLED = ["rxjs", "zod", "commander", "ml-matrix", "fastest-levenshtein"];

/** A command that starts during a build finds the old file or the new. */
function replace(file, contents, mode) {
  writeFileSync(`${file}.${process.pid}`, contents, { mode });
  renameSync(`${file}.${process.pid}`, file);
}

/** esbuild leaves other characters in regular expressions, and one of them doubles the size of the text in memory. */
const ascii = (text) => text.replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

for (const [name, entry] of Object.entries({ main: "cli/main", worker: "runtime/worker" })) {
  const { outputFiles } = await build({
    entryPoints: [path(`dist/pipelines/${entry}.js`)],
    write: false,
    bundle: true,
    format: "cjs",
    platform: "node",
    target: "node20",
    supported: { "dynamic-import": false },
    define: { "import.meta.url": "bundleUrl" },
    minifyWhitespace: true,
    lineLimit: 200,
    external: Object.keys(dependencies).filter((dependency) => !BUNDLED.includes(dependency)),
    // Under Node these two resolve to CommonJS, from which nothing unused can be dropped.
    alias: {
      rxjs: path("node_modules/rxjs/dist/esm/index.js"),
      "ml-matrix": path("node_modules/ml-matrix/src/index.js"),
    },
    logLevel: "warning",
  });
  const bundle = path(`dist/bundle/${name}.cjs`);
  mkdirSync(path(`dist/bundle/${name}`), { recursive: true });
  // V8 tells that bytecode is stale only by the length of its source.
  for (const file of readdirSync(path("dist/bundle")))
    if (file.startsWith(name) && file.endsWith(".cache")) rmSync(path(`dist/bundle/${file}`), { force: true });
  replace(
    bundle,
    `(function (module, require, bundle) { "use strict"; const bundleUrl = require("node:url").pathToFileURL(bundle).href;\n${ascii(outputFiles[0].text.replace(/^#!.*/, ""))}})`,
  );
  // V8 would otherwise leave each function to be compiled when it is first called.
  setFlagsFromString("--no-lazy");
  const script = compile(bundle);
  setFlagsFromString("--lazy");
  replace(cacheOf(bundle), script.createCachedData());
  replace(path(`dist/bundle/${name}/package.json`), '{ "type": "commonjs" }\n');
  replace(
    path(`dist/bundle/${name}/${name}.js`),
    `#!/usr/bin/env node\nmodule.exports = require("../launch.cjs").${name === "main" ? "launchCommand" : "launch"}(require("node:path").join(__dirname, "../${name}.cjs"));\n`,
    0o755,
  );
}
copyFileSync(path(".ci/launch.cjs"), path("dist/bundle/launch.cjs"));
