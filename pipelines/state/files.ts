import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { relative } from "node:path";
import { findInputs } from "../../connectors/sources/find-inputs.js";
import { UndueError } from "../../src/errors.js";

/** A file that the state has read. `path` is relative to the state's folder, so the two can move together. */
export interface FileMark {
  path: string;
  /** Size and times. While they hold, the contents are not read to be compared. */
  stamp: string;
  sha256: string;
}

export interface InputFile extends FileMark {
  origin: string;
}

async function stampOf(path: string): Promise<string> {
  const { size, mtimeNs, ctimeNs } = await stat(path, { bigint: true });
  return `${size}/${mtimeNs}/${ctimeNs}`;
}

async function hashOf(path: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path, { highWaterMark: 1 << 20 })) hash.update(chunk as Buffer);
  return hash.digest("hex");
}

export async function markFiles(locations: string[], folder: string, known: FileMark[]): Promise<InputFile[]> {
  const byPath = new Map(known.map((file) => [file.path, file]));
  const files: InputFile[] = [];
  for (const { path: absolute, origin, type } of await findInputs(locations)) {
    const path = relative(folder, absolute);
    if (type === "pipe" || type === "stdin")
      throw new UndueError(
        "BAD_OPTION",
        `--state must be able to read ${origin} again. Use files or a database, or undue stream.`,
      );
    if (!path.startsWith(".."))
      throw new UndueError(
        "BAD_OPTION",
        `${origin} is both an input and inside --state. Keep the state in a folder of its own.`,
      );
    const [stamp, before] = [await stampOf(absolute), byPath.get(path)];
    files.push({ path, origin, stamp, sha256: before?.stamp === stamp ? before.sha256 : await hashOf(absolute) });
  }
  return files;
}

/** Why the state no longer stands for these files, if it does not. */
export function whatChanged(known: FileMark[], files: InputFile[]): string | undefined {
  const now = new Map(files.map((file) => [file.path, file]));
  const stale = known.find(({ path, sha256 }) => now.get(path)?.sha256 !== sha256);
  return (
    stale &&
    (now.has(stale.path)
      ? `${now.get(stale.path)?.origin} has changed`
      : `${stale.path.replace(/^(\.\.[\\/])+/, "")} is gone`)
  );
}

/** A file that was written to while it was read may have given other rows than its mark says. */
export async function areUnchanged(files: InputFile[]): Promise<boolean> {
  for (const { origin, stamp } of files) if ((await stampOf(origin).catch(() => "")) !== stamp) return false;
  return true;
}
