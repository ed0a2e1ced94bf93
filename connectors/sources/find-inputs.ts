import { readdir, realpath, stat } from "node:fs/promises";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { UndueError } from "../../src/errors.js";
import type { DeclaredColumn } from "./format.js";
import { isTableFile, unsupportedTable, type LakeTable } from "./lake/layouts.js";
import { LocalTables } from "./lake/local-tables.js";
import { readFailure, unreadable } from "./unreadable.js";
import { versionOf, type VersionedFile } from "./versions.js";

export interface FoundInput extends VersionedFile {
  /** A `pipe` and `stdin` can be read only once. A `member` is a file that was found in a folder. */
  type: "file" | "member" | "pipe" | "stdin";
  /** The size of a local file. */
  bytes?: number;
  declared?: DeclaredColumn[];
}

/** Walks paths, globs and folders. One finder sees one version of each table, however often it is asked. */
export class InputFinder {
  private readonly tables = new LocalTables();
  /** The first file that was left out because its table has removed it. */
  stale?: string;

  /** The inputs that a location names, each glob and folder in natural order. Only removed files give none. */
  async find(location: string): Promise<FoundInput[]> {
    if (location === "-" || location === "/dev/stdin") return [{ path: "-", origin: "standard input", type: "stdin" }];
    const literal = await stat(location).catch(() => null);
    const found: FoundInput[] = [];
    for (const origin of literal ? [location] : await matches(location)) await this.visit(origin, "file", [], found);
    if (found.length === 0 && !this.stale)
      throw notFound(location, `${location} holds no files. Names that start with _ or . are skipped.`);
    return found;
  }

  /** Adds the files at or below `origin`. `parents` stops a symbolic link from leading round in a circle. */
  private async visit(origin: string, type: "file" | "member", parents: string[], found: FoundInput[]): Promise<void> {
    try {
      const stats = await stat(origin, { bigint: true });
      const bytes = Number(stats.size);
      if (!stats.isFile() && !stats.isDirectory()) {
        if (type === "file") found.push({ path: resolve(origin), origin, type: "pipe", bytes });
        return;
      }
      const path = await realpath(origin);
      if (stats.isFile()) {
        const table = isTableFile(path) ? await this.tables.around(dirname(path)) : null;
        const declared = table ? (await this.snapshot(table, origin)).get(below(table, path)) : undefined;
        if (table && !declared) this.stale ??= origin;
        else found.push({ path, origin, type, bytes, version: versionOf(stats), declared });
        return;
      }
      if (parents.includes(path) || (await this.visitTable(origin, path, found))) return;
      const names = (await readdir(origin)).filter((name) => !isHidden(name)).sort(naturalOrder);
      for (const name of names) await this.visit(join(origin, name), "member", [...parents, path], found);
    } catch (error) {
      throw readFailure(origin, "a data file", error);
    }
  }

  /** Adds the files that a table's log lists in this folder. False if the folder is no part of a table. */
  private async visitTable(origin: string, path: string, found: FoundInput[]): Promise<boolean> {
    const table = await this.tables.around(path);
    if (!table) return false;
    const prefix = table.root === path ? "" : `${below(table, path)}/`;
    const files = [...(await this.snapshot(table, origin))].filter(([name]) => name.startsWith(prefix));
    if (files.length === 0 && prefix === "")
      throw new UndueError("NO_ROWS", `${origin} is a Delta Lake table with no rows. Check the step that writes it.`);
    for (const [name, declared] of files.sort(([a], [b]) => naturalOrder(a, b))) {
      const file = { path: join(table.root, name), origin: join(origin, name.slice(prefix.length)) };
      const stats = await stat(file.path, { bigint: true }).catch((error: unknown) => {
        throw unreadable(
          file.origin,
          "is in its Delta Lake log, but cannot be found. Copy the whole table again.",
          error,
        );
      });
      found.push({ ...file, type: "file", bytes: Number(stats.size), version: versionOf(stats), declared });
    }
    return files.length > 0;
  }

  private snapshot(table: LakeTable, origin: string): ReturnType<LocalTables["snapshot"]> {
    if (table.layout !== "Delta Lake") throw unsupportedTable(origin, table);
    return this.tables.snapshot(table);
  }
}

const below = ({ root }: LakeTable, path: string): string => relative(root, path).replaceAll(sep, "/");

/** The inputs that local locations name, in the order given, each file once. */
export async function findInputs(locations: readonly string[]): Promise<FoundInput[]> {
  const finder = new InputFinder();
  const found = new Map<string, FoundInput>();
  for (const location of locations)
    for (const input of await finder.find(location)) if (!found.has(input.path)) found.set(input.path, input);
  return [...found.values()];
}

/** Writers keep markers and unfinished work under such names: `_SUCCESS`, `_temporary`, `.part.crc`. */
const isHidden = (name: string): boolean => name.startsWith("_") || name.startsWith(".");

async function matches(pattern: string): Promise<string[]> {
  if (!/[*?[{(]/.test(pattern)) return [pattern];
  const { glob } = await import("tinyglobby");
  // A Windows shell leaves the glob to us, backslashes and all.
  if (sep === "\\" && !pattern.includes("/")) pattern = pattern.replaceAll(sep, "/");
  const paths = await glob(pattern, { onlyFiles: false, expandDirectories: false, absolute: isAbsolute(pattern) });
  const underscores = (path: string): number => path.split("/").filter((part) => part.startsWith("_")).length;
  const visible = paths.filter((path) => underscores(path) <= underscores(pattern));
  if (visible.length === 0) throw notFound(pattern, `no file matches ${pattern}. Check the pattern and the folder.`);
  return visible.sort(naturalOrder);
}

const notFound = (file: string, message: string): UndueError => new UndueError("INPUT_NOT_FOUND", message, { file });

/** Puts `part-2` before `part-10`, whatever the locale. */
export function naturalOrder(a: string, b: string): number {
  const padded = (name: string): string => name.replace(/\d+/g, (digits) => digits.padStart(24, "0"));
  const compare = (x: string, y: string): number => (x < y ? -1 : x > y ? 1 : 0);
  return compare(padded(a), padded(b)) || compare(a, b);
}
