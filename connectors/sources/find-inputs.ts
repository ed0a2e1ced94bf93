import { readdir, realpath, stat } from "node:fs/promises";
import { isAbsolute, join, resolve } from "node:path";
import { UndueError } from "../../src/errors.js";
import type { InputFile } from "./format.js";
import { readFailure } from "./unreadable.js";

export interface FoundInput extends InputFile {
  /** A `pipe` and `stdin` can be read only once. A `member` is a file that was found in a folder. */
  type: "file" | "member" | "pipe" | "stdin";
  /** The size of a local file. */
  bytes?: number;
}

/** The inputs that the locations name: in the order given, each glob and folder in natural order, each file once. */
export async function findInputs(locations: readonly string[]): Promise<FoundInput[]> {
  const found = new Map<string, FoundInput>();

  /** Counts the files at or below `origin`. `parents` stops a symbolic link from leading round in a circle. */
  async function visit(origin: string, type: "file" | "member", parents: string[]): Promise<number> {
    try {
      const stats = await stat(origin);
      const special = !stats.isFile() && !stats.isDirectory();
      if (special && type === "member") return 0;
      const path = special ? resolve(origin) : await realpath(origin);
      if (!stats.isDirectory()) {
        if (!found.has(path)) found.set(path, { path, origin, type: special ? "pipe" : type, bytes: stats.size });
        return 1;
      }
      if (parents.includes(path)) return 0;
      const names = (await readdir(origin)).filter((name) => !isHidden(name)).sort(naturalOrder);
      let files = 0;
      for (const name of names) files += await visit(join(origin, name), "member", [...parents, path]);
      return files;
    } catch (error) {
      throw readFailure(origin, "a data file", error);
    }
  }

  for (const location of locations) {
    if (location === "-" || location === "/dev/stdin") {
      found.set("-", { path: "-", origin: "standard input", type: "stdin" });
      continue;
    }
    const literal = await stat(location).catch(() => null);
    let files = 0;
    for (const origin of literal ? [location] : await matches(location)) files += await visit(origin, "file", []);
    if (files === 0) throw notFound(location, `${location} holds no files. Names that start with _ or . are skipped.`);
  }
  return [...found.values()];
}

/** Writers keep markers and unfinished work under such names: `_SUCCESS`, `_temporary`, `.part.crc`. */
const isHidden = (name: string): boolean => name.startsWith("_") || name.startsWith(".");

async function matches(pattern: string): Promise<string[]> {
  if (!/[*?[{(]/.test(pattern)) return [pattern];
  const { glob } = await import("tinyglobby");
  const paths = await glob(pattern, { onlyFiles: false, expandDirectories: false, absolute: isAbsolute(pattern) });
  const underscores = (path: string): number => path.split("/").filter((part) => part.startsWith("_")).length;
  const visible = paths.filter((path) => underscores(path) <= underscores(pattern));
  if (visible.length === 0) throw notFound(pattern, `no file matches ${pattern}. Check the pattern and the folder.`);
  return visible.sort(naturalOrder);
}

const notFound = (file: string, message: string): UndueError => new UndueError("INPUT_NOT_FOUND", message, { file });

/** Puts `part-2` before `part-10`, whatever the locale. */
function naturalOrder(a: string, b: string): number {
  const padded = (name: string): string => name.replace(/\d+/g, (digits) => digits.padStart(24, "0"));
  const compare = (x: string, y: string): number => (x < y ? -1 : x > y ? 1 : 0);
  return compare(padded(a), padded(b)) || compare(a, b);
}
