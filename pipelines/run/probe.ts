import { access, constants, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { isUrl, linkTarget } from "../../connectors/sinks/output.js";
import { sinkSchemeOf } from "../../connectors/sinks/schemes.js";
import { probeWebhook } from "../../connectors/sinks/webhook/probe.js";
import { UndueError } from "../../src/errors.js";
import type { Places } from "../handover/places.js";

/** Checks that a path could be written. With `makesFolders`, the run would create the folders that are missing. */
export async function probePath(path: string, { isFolder = false, makesFolders = false } = {}): Promise<void> {
  const refuse = (problem: string): never => {
    throw new UndueError("BAD_OPTION", `cannot write ${path}: ${problem}`, { file: path });
  };
  const existing = await stat(path).catch(() => undefined);
  if (existing && existing.isDirectory() !== isFolder)
    refuse(isFolder ? "it is a file. Name a folder." : "it is a folder. Name a file.");
  if (existing && !existing.isFile() && !isFolder) return;
  let folder = isFolder ? path : dirname(await linkTarget(path));
  while (makesFolders && !(await stat(folder).catch(() => undefined))) folder = dirname(folder);
  await access(`${folder}/`, constants.W_OK).catch(({ code }: NodeJS.ErrnoException) =>
    refuse(
      code === "ENOENT"
        ? "its folder does not exist. Create the folder first."
        : `${code}. Check the path and its permissions.`,
    ),
  );
}

/** Checks that a destination can be reached, and writes nothing to it. */
export async function probe(place: string, signal: AbortSignal): Promise<void> {
  // A URL of an unknown scheme is refused as a webhook's.
  if (isUrl(place)) await (sinkSchemeOf(place)?.probe ?? probeWebhook)(place, signal);
  else if (place !== "-") await probePath(place);
}

/** Checks that an audit's rows could be written, and writes none. */
export async function probePlaces({ files, tables }: Places, signal: AbortSignal): Promise<void> {
  for (const { path } of files) await probePath(path);
  if (tables.length === 0) return;
  const { RowDatabase } = await import("../../connectors/sinks/rows/postgres.js");
  await new RowDatabase(tables, signal).probe();
}
