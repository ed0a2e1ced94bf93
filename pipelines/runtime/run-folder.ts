import { existsSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { keepFresh, ownedName, sweep } from "../../connectors/leftovers.js";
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

/** Names a folder for one run, without making it. It is removed when the process exits, if not before.
 * `swept` are the folders of killed runs that it has removed first. */
export function runFolder(parent: string): { folder: string; removeFolder: () => void; swept: string[] } {
  const swept = sweep(parent);
  const folder = join(parent, ownedName());
  const letGo = keepFresh(folder);
  if (folders.size === 0) process.on("exit", removeAll);
  folders.add(folder);
  const removeFolder = (): void => {
    letGo();
    remove(folder);
    folders.delete(folder);
    if (folders.size === 0) process.off("exit", removeAll);
  };
  return { folder, removeFolder, swept };
}
