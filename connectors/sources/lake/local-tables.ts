import { readdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Snapshot } from "./delta.js";
import { tableAt, type LakeTable } from "./layouts.js";

/** Finds the tables that local paths lie in. Each log is read once, so all of a table's files are of one version. */
export class LocalTables {
  private readonly tables = new Map<string, LakeTable | null>();
  private readonly snapshots = new Map<string, Snapshot>();

  /** The table whose root is this folder, or the nearest above it. */
  async around(folder: string): Promise<LakeTable | null> {
    let table = this.tables.get(folder);
    if (table !== undefined) return table;
    table = await tableAt(folder, (name) =>
      readdir(join(folder, name)).catch((error: NodeJS.ErrnoException) => {
        // A log that is there but closed to us must not make the table pass for a plain folder.
        if (name === "_delta_log" && error.code !== "ENOENT" && error.code !== "ENOTDIR") throw error;
        return [];
      }),
    );
    if (!table && dirname(folder) !== folder) table = await this.around(dirname(folder));
    this.tables.set(folder, table);
    return table;
  }

  async snapshot({ root, names }: LakeTable): Promise<Snapshot> {
    const known = this.snapshots.get(root);
    if (known) return known;
    const { readSnapshot } = await import("./delta.js");
    const place = (name: string): string => join(root, "_delta_log", name);
    const snapshot = await readSnapshot({
      table: root,
      names,
      fetch: (name) => ({ path: place(name), origin: place(name) }),
    });
    this.snapshots.set(root, snapshot);
    return snapshot;
  }
}
