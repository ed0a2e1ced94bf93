import { randomUUID } from "node:crypto";
import { existsSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../src/errors.js";

const folders = new Set<string>();

/** A failure to clean up must not hide the run's own result or error. */
function remove(folder: string): void {
  // Once renamed, the folder can get no new file from a worker that has not yet noticed the end of the run.
  const ended = `${folder}.ended`;
  try {
    renameSync(folder, ended);
    rmSync(ended, { recursive: true, force: true, maxRetries: 3 });
  } catch (error) {
    const left = [folder, ended].find((path) => existsSync(path));
    if (left) process.emitWarning(`cannot remove ${left}: ${messageOf(error)}. Delete it by hand.`);
  }
}

const removeAll = (): void => folders.forEach(remove);

/** Names a folder for one run, without making it. It is removed when the process exits, if not before. */
export function runFolder(parent: string): { folder: string; removeFolder: () => void } {
  const folder = join(parent, `undue-${randomUUID()}`);
  if (folders.size === 0) process.on("exit", removeAll);
  folders.add(folder);
  const removeFolder = (): void => {
    remove(folder);
    folders.delete(folder);
    if (folders.size === 0) process.off("exit", removeAll);
  };
  return { folder, removeFolder };
}
