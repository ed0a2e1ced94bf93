// Bundles each pipelines/NAME/browser/main.ts, with the styles that it imports, into dist/pages/NAME.js and NAME.css.
import { appendFileSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { build } from "esbuild";

/** A page carries copies of its libraries, so it carries their licences too. */
function licences(inputs) {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  return [...folders].sort().flatMap((folder) =>
    readdirSync(folder)
      .filter((name) => /^licen[cs]e/i.test(name))
      .map((name) => `${folder.split("node_modules/").at(-1)}\n${readFileSync(`${folder}/${name}`, "utf8")}`),
  );
}

for (const name of readdirSync("pipelines")) {
  const entry = `pipelines/${name}/browser/main.ts`;
  if (!existsSync(entry)) continue;
  const outfile = `dist/pages/${name}.js`;
  const options = { bundle: true, minify: true, metafile: true, format: "iife", target: "es2022" };
  const { metafile } = await build({ ...options, entryPoints: [entry], outfile });
  const used = Object.entries(metafile.outputs[outfile].inputs).filter(([, input]) => input.bytesInOutput > 0);
  const notices = licences(used.map(([path]) => path)).join("\n");
  appendFileSync(outfile, `/*\n${notices.replace(/\*\/|<|\r/g, " ")}*/\n`);
}
