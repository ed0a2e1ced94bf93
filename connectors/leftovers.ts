// Temporary files carry their owner in their names, so that a later run can remove what a killed one left.
import { createHash, randomBytes } from "node:crypto";
import { lstatSync, readdirSync, readFileSync, readlinkSync, rmSync, utimesSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";

const HOUR = 3_600_000;
/** A folder whose owner cannot be asked is left over once it has not been touched for this long. */
export const ABANDONED_AFTER = 24 * HOUR;

const OWNER = String.raw`\d+-[\da-f]{12}`;
const FOLDER = new RegExp(String.raw`^undue-(${OWNER})-[\da-f]{12}(\.ended)?$`);
const FILE = new RegExp(String.raw`^\..*\.undue-(${OWNER})-[\da-f]{12}\.tmp$`, "s");

function orElse<T>(read: () => T, otherwise: T): T {
  try {
    return read();
  } catch {
    return otherwise;
  }
}

/** Where a process id means the same process: one boot of one machine, and one container. */
const PLACE = createHash("sha256")
  .update(hostname())
  .update(orElse(() => readFileSync("/proc/sys/kernel/random/boot_id", "utf8"), ""))
  .update(orElse(() => readlinkSync("/proc/self/ns/pid"), ""))
  .digest("hex")
  .slice(0, 12);

export const THIS_PROCESS = `${process.pid}-${PLACE}`;

/** False also where it cannot be known, as for a process of another machine. */
export function isDead(owner: string): boolean {
  const [pid, place] = owner.split("-");
  try {
    return place === PLACE && !process.kill(Number(pid), 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ESRCH";
  }
}

/** A new name for a temporary folder. A temporary file is named `.anything.NAME.tmp`. */
export const ownedName = (): string => `undue-${THIS_PROCESS}-${randomBytes(6).toString("hex")}`;

export const isOfDeadProcess = (folder: string): boolean => isDead(FOLDER.exec(folder)?.[1] ?? "");

/** Shows other machines that a folder is in use, until the function that it returns is called. */
export function keepFresh(folder: string): () => void {
  const timer = setInterval(() => orElse(() => utimesSync(folder, new Date(), new Date()), undefined), HOUR).unref();
  return () => clearInterval(timer);
}

/** Removes what this user's dead processes left in a folder, and gives its names. It never fails a run. */
export function sweep(parent: string): string[] {
  return orElse(() => readdirSync(parent), []).filter((name) =>
    orElse(() => {
      const owner = (FOLDER.exec(name) ?? FILE.exec(name))?.[1];
      if (owner === undefined) return false;
      const entry = lstatSync(join(parent, name));
      const isOurs =
        entry.uid === (process.getuid?.() ?? entry.uid) && (FOLDER.test(name) ? entry.isDirectory() : entry.isFile());
      const isStale = entry.isDirectory() && Date.now() - entry.mtimeMs > ABANDONED_AFTER;
      if (!isOurs || !(isDead(owner) || (isStale && owner !== THIS_PROCESS))) return false;
      rmSync(join(parent, name), { recursive: true, force: true });
      return true;
    }, false),
  );
}
