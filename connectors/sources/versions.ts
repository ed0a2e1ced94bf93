import { createHash } from "node:crypto";
import { createReadStream, type BigIntStats } from "node:fs";
import { stat } from "node:fs/promises";
import type { UndueError } from "../../src/errors.js";
import type { InputFile } from "./format.js";
import { unreadable } from "./unreadable.js";

export interface VersionedFile extends InputFile {
  /** The state of a local file when it was found. A copy of our own cannot change, and has none. */
  version?: string;
}

/** The time of the last change cannot be set back, so it shows a copy that keeps the size and the date. */
export const versionOf = ({ ino, size, mtimeNs, ctimeNs }: BigIntStats): string => [ino, size, mtimeNs, ctimeNs].join();

export const changedInput = (origin: string): UndueError =>
  unreadable(origin, "changed while it was being read. Run the check again when it is complete.");

/** The first of the files that is no longer as it was found. */
export async function firstChanged(files: readonly VersionedFile[]): Promise<VersionedFile | undefined> {
  for (const file of files)
    if (file.version && file.version !== (await stat(file.path, { bigint: true }).then(versionOf, () => "gone")))
      return file;
  return undefined;
}

export async function confirmUnchanged(files: readonly VersionedFile[]): Promise<void> {
  const changed = await firstChanged(files);
  if (changed) throw changedInput(changed.origin);
}

/** Equal for two listings only if they hold the same data. A download is known by its bytes. */
export async function versionOfAll(files: readonly VersionedFile[]): Promise<string> {
  const hash = createHash("sha256");
  for (const { path, origin, version } of files) {
    hash.update(JSON.stringify([origin, version]));
    if (!version) for await (const chunk of createReadStream(path)) hash.update(chunk as Buffer);
  }
  return hash.digest("hex");
}
