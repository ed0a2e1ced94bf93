import { fstatSync, type BigIntStats } from "node:fs";
import { readdir, realpath, stat } from "node:fs/promises";
import { basename, dirname, join, relative, resolve } from "node:path";
import { isUrl, linkTarget } from "../connectors/sinks/output.js";
import type { Sink } from "../connectors/sinks/sink.js";
import { UndueError } from "../src/errors.js";

/** A file that a sink will write. */
export interface OutputFile {
  path: string;
  /** Where the bytes land, with every link followed. */
  target: string;
  /** The same for every name of a file that exists. */
  identity?: string;
}

const statOf = (path: string): Promise<BigIntStats | undefined> => stat(path, { bigint: true }).catch(() => undefined);
const realOf = (path: string): Promise<string> => realpath(path).catch(() => resolve(path));
const identityOf = ({ dev, ino }: BigIntStats): string => `${dev}:${ino}`;
const isHidden = (name: string): boolean => /^[_.]/.test(name);

function refuse({ path }: OutputFile, problem: string): never {
  throw new UndueError("BAD_OPTION", `cannot write ${path}: ${problem}`, { file: path });
}

const readAgain = (output: OutputFile, location: string): never =>
  refuse(
    output,
    `the next run would read it as part of the input ${location}. Write it elsewhere, or start its name with _.`,
  );

/** The files that sinks will write. Two that are one file are refused; devices and pipes may be shared. */
export async function outputFiles(sinks: readonly Pick<Sink, "path">[]): Promise<OutputFile[]> {
  const outputs: OutputFile[] = [];
  for (const { path } of sinks) {
    if (path === undefined) continue;
    const stats = await statOf(path);
    if (stats && !stats.isFile()) continue;
    const output = { path, target: await linkTarget(path), identity: stats && identityOf(stats) };
    const twin = outputs.find(
      ({ target, identity }) => target === output.target || (stats && identity === output.identity),
    );
    if (twin) refuse(output, `another output, ${twin.path}, is the same file. Give each output its own path.`);
    outputs.push(output);
  }
  return outputs;
}

/** Refuses an output that is one of the inputs, or that an input folder or glob would take in once it exists. */
export async function guardInputs(outputs: readonly OutputFile[], locations: readonly string[]): Promise<void> {
  if (outputs.length === 0) return;
  const seen = new Set<string>();

  function guardFile(stats: BigIntStats, name: string): void {
    const output = outputs.find(({ identity }) => identity === identityOf(stats));
    if (output) refuse(output, `it would overwrite the input (${name}). Choose another path.`);
  }

  async function visit(path: string, location: string): Promise<void> {
    const stats = await statOf(path);
    if (!stats) return;
    if (!stats.isDirectory()) return guardFile(stats, path);
    const folder = await realOf(path);
    if (seen.has(folder)) return;
    seen.add(folder);
    for (const name of await readdir(path).catch(() => []))
      if (!isHidden(name)) await visit(join(path, name), location);
    for (const output of outputs)
      if (dirname(output.target) === folder && !isHidden(basename(output.target))) readAgain(output, location);
  }

  for (const location of locations) {
    if (isUrl(location)) continue;
    if (location === "-") guardFile(fstatSync(0, { bigint: true }), "standard input");
    else if (await statOf(location)) await visit(location, location);
    else if (/[*?[{(]/.test(location)) {
      const { glob } = await import("tinyglobby");
      const expand = (pattern: string): Promise<string[]> =>
        glob(pattern, { onlyFiles: false, expandDirectories: false });
      for (const path of await expand(location)) if (isVisible(path, location)) await visit(path, location);
      // The search looks inside a link to a folder, but does not list the link itself.
      const occupied = (await expand(`${dirname(location)}/*`)).map((path) => dirname(path));
      const folders = [...new Set([...(await expand(dirname(location))), ...occupied])];
      for (const output of outputs) if (await wouldMatch(location, folders, output.target)) readAgain(output, location);
    }
  }
}

/** A glob skips names that start with an underscore, unless it spells them out. */
function isVisible(path: string, pattern: string): boolean {
  const underscores = (text: string): number => text.split("/").filter((part) => part.startsWith("_")).length;
  return underscores(path) <= underscores(pattern);
}

/** Whether a glob would find `target`, below its fixed start or in one of the `folders` that it looks in. */
async function wouldMatch(pattern: string, folders: string[], target: string): Promise<boolean> {
  const { default: picomatch } = await import("picomatch");
  const { base, glob } = picomatch.scan(pattern, { unescape: true });
  if (!glob) return false;
  const start = resolve(base);
  const names = [relative(await realOf(start), target)];
  for (const folder of folders)
    if ((await realOf(folder)) === dirname(target)) names.push(relative(start, resolve(folder, basename(target))));
  return names.some((name) => isVisible(name, glob) && picomatch.isMatch(name, glob));
}
