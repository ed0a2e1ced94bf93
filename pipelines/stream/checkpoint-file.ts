import { linkSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { open, readFile, rename } from "node:fs/promises";
import * as z from "zod";
import { messageOf, UndueError } from "../../src/errors.js";
import { parsedJson } from "../../src/host.js";

/** A checkpoint file's third line: how much of the output file the checkpoint covers. */
const outputMark = z.object({ path: z.string(), bytes: z.int().min(0) });
export type OutputMark = z.infer<typeof outputMark>;

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;
const unusable = (path: string, error: unknown): UndueError =>
  new UndueError("BAD_STORE", `cannot use ${path}: ${messageOf(error)}. Check the path and its permissions.`);

/** Undefined if there is no such file. */
export async function readCheckpoint(path: string): Promise<{ text: string; output?: OutputMark } | undefined> {
  const text = await readFile(path, "utf8").catch((error: unknown) => {
    if (codeOf(error) !== "ENOENT") throw unusable(path, error);
  });
  if (text === undefined) return undefined;
  const mark = text.split("\n")[2];
  const output = outputMark.safeParse(parsedJson(mark)).data;
  if (mark && !output) throw new UndueError("BAD_STORE", `${path} is damaged. Restore a copy, or use a new file.`);
  return { text, output };
}

export async function writeCheckpoint(path: string, text: string, output?: OutputMark): Promise<void> {
  try {
    const file = await open(`${path}.tmp`, "w", 0o600);
    await file
      .writeFile(output ? `${text}${JSON.stringify(output)}\n` : text)
      .then(() => file.sync())
      .finally(() => file.close());
    await rename(`${path}.tmp`, path);
  } catch (error) {
    throw unusable(path, error);
  }
}

function isRunning(pid: number): boolean {
  try {
    // In a container, a restart may well get the id of the process that died.
    return pid > 0 && pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

/** Keeps a second run off a checkpoint. A lock whose process has died is taken over. Returns the release. */
export function lockCheckpoint(path: string): () => void {
  const [lock, mine] = [`${path}.lock`, `${path}.lock.${process.pid}`];
  for (;;)
    try {
      // A link appears with its content, so no one sees an empty lock.
      writeFileSync(mine, String(process.pid));
      linkSync(mine, lock);
      return () => rmSync(lock, { force: true });
    } catch (error) {
      if (codeOf(error) !== "EEXIST") throw unusable(path, error);
      const pid = Number(readFileSync(lock, "utf8"));
      if (isRunning(pid))
        throw new UndueError(
          "BAD_STORE",
          `${path} is in use by process ${pid}. Stop it, or remove ${lock} if it is not undue.`,
        );
      rmSync(lock, { force: true });
    } finally {
      rmSync(mine, { force: true });
    }
}
