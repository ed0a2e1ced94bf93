// Bundles the command and its worker. Loading a few files instead of some hundreds takes a third of a second off a run.
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const path = (name) => fileURLToPath(new URL(`../${name}`, import.meta.url));
const { dependencies } = JSON.parse(readFileSync(path("package.json"), "utf8"));
/** What every run loads. The other packages load when they are needed, from where npm put them. */
const BUNDLED = ["rxjs", "zod", "commander", "ml-matrix", "fastest-levenshtein"];

for (const [name, entry] of Object.entries({ main: "cli/main", worker: "runtime/worker" })) {
  const { metafile } = await build({
    entryPoints: { [name]: path(`dist/pipelines/${entry}.js`) },
    outdir: path(`dist/bundle/${name}`),
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    minifyWhitespace: true,
    lineLimit: 200,
    external: Object.keys(dependencies).filter((dependency) => !BUNDLED.includes(dependency)),
    // Under Node these two resolve to CommonJS, from which nothing unused can be dropped.
    alias: {
      rxjs: path("node_modules/rxjs/dist/esm/index.js"),
      "ml-matrix": path("node_modules/ml-matrix/src/index.js"),
    },
    banner: {
      js: 'import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);',
    },
    logLevel: "warning",
    metafile: true,
  });
  const current = Object.keys(metafile.outputs).map((file) => basename(file));
  for (const file of readdirSync(path(`dist/bundle/${name}`)))
    if (!current.includes(file)) rmSync(path(`dist/bundle/${name}/${file}`));
}
