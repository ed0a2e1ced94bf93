import type { UndueError } from "../../../src/errors.js";
import { unreadable } from "../unreadable.js";

/** The table formats whose folders keep files that are no longer data. Some Delta tables also carry the others' marks. */
export const LAYOUTS = [
  { name: "Delta Lake", folder: "_delta_log", mark: /^\d{20}\./ },
  { name: "Iceberg", folder: "metadata", mark: /\.metadata\.json(\.gz)?$/ },
  { name: "Hudi", folder: ".hoodie", mark: /^hoodie\.properties$/ },
] as const;

export interface LakeTable {
  layout: (typeof LAYOUTS)[number]["name"];
  root: string;
  /** The names in the folder that marks it. */
  names: string[];
}

/** The table whose root is that folder, if any. `list` gives the names in one of its subfolders. */
export async function tableAt(root: string, list: (folder: string) => Promise<string[]>): Promise<LakeTable | null> {
  for (const { name, folder, mark } of LAYOUTS) {
    const names = await list(folder);
    if (names.some((each) => mark.test(each))) return { layout: name, root, names };
  }
  return null;
}

export const isTableFile = (name: string): boolean => /\.parquet$/i.test(name);

export const unsupportedTable = (origin: string, { layout }: LakeTable): UndueError =>
  unreadable(
    origin,
    `belongs to an Apache ${layout} table, which undue cannot read: its files may hold deleted rows. Export the table as plain Parquet.`,
  );
