import { UndueError } from "../../../../src/errors.js";
import type { DeclaredColumn } from "../../format.js";
import { readSnapshot } from "../../lake/delta.js";
import { isTableFile, tableAt, unsupportedTable, type LakeTable } from "../../lake/layouts.js";
import type { Save } from "../../scheme.js";
import type { Bucket } from "./bucket.js";

/** The folders above a key, outermost first, each with its closing slash. The first is the bucket itself. */
const foldersAbove = (key: string): string[] => [
  "",
  ...[...key.matchAll(/\//g)].map(({ index }) => key.slice(0, index + 1)),
];

/** The tables that the Parquet objects among `wanted` lie in. `keys` are all those that start with `prefix`. */
async function findTables(bucket: Bucket, prefix: string, keys: string[], wanted: string[]): Promise<LakeTable[]> {
  const children = new Map<string, string[]>();
  for (const key of keys) {
    const folder = key.slice(0, key.lastIndexOf("/") + 1);
    (children.get(folder) ?? children.set(folder, []).get(folder))?.push(key.slice(folder.length));
  }
  const list = async (folder: string): Promise<string[]> => {
    if (folder.startsWith(prefix)) return children.get(folder) ?? [];
    const found = await bucket.list(folder).catch((error: unknown) => {
      // The right to list is often limited to a prefix.
      if (error instanceof UndueError && error.exitCode === 2) return [];
      throw error;
    });
    return found.map((key) => key.slice(folder.length));
  };
  const tables: LakeTable[] = [];
  for (const root of new Set(wanted.filter(isTableFile).flatMap(foldersAbove))) {
    const table = await tableAt(root, (folder) => list(`${root}${folder}/`));
    if (table) tables.push(table);
  }
  return tables;
}

/**
 * The keys that `isWanted` accepts, among those that start with `prefix`. Within a Delta Lake table they come from its
 * log, with what that says of their columns.
 */
export async function currentObjects(
  bucket: Bucket,
  prefix: string,
  isWanted: (key: string, isInLog: boolean) => boolean,
  save: Save,
): Promise<Map<string, DeclaredColumn[] | undefined>> {
  const keys = await bucket.list(prefix);
  const wanted = keys.filter((key) => isWanted(key, false));
  const tables = await findTables(bucket, prefix, keys, wanted);
  const objects = new Map<string, DeclaredColumn[] | undefined>(
    wanted.filter((key) => !tables.some(({ root }) => key.startsWith(root))).map((key) => [key, undefined]),
  );
  for (const table of tables) {
    const { root, names } = table;
    const { origin } = bucket.file(root);
    if (table.layout !== "Delta Lake") throw unsupportedTable(origin, table);
    const fetch = (name: string): ReturnType<Save> => save(bucket.file(`${root}_delta_log/${name}`), "file");
    for (const [path, declared] of await readSnapshot({ table: origin, names, fetch }))
      if ((root + path).startsWith(prefix) && isWanted(root + path, true)) objects.set(root + path, declared);
  }
  return objects;
}
