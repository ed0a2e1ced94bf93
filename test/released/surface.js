// Writes what a built release declares into a folder of fixtures.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import ts from "typescript";
import { flagsIn, subcommandsOf } from "./command.js";

export async function freezeFlags(command, target) {
  const flags = {};
  for (const name of ["", ...(await subcommandsOf(command))]) flags[name] = await flagsIn(command, name);
  writeFileSync(join(target, "flags.json"), `${JSON.stringify(flags, null, 2)}\n`);
}

/** Copies the declarations that the entry points reach. */
export function freezeTypes(release, target) {
  const dist = join(release, "dist");
  const manifest = JSON.parse(readFileSync(join(release, "package.json"), "utf8"));
  const entries = Object.values(manifest.exports).flatMap(({ types }) => (types ? [join(release, types)] : []));
  for (const { fileName } of ts.createProgram(entries, { module: ts.ModuleKind.NodeNext, types: [] }).getSourceFiles())
    if (fileName.startsWith(dist)) cpSync(fileName, join(target, "types", relative(dist, fileName)));
}
