import { randomUUID } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { SourceContext } from "../../src/data/source.js";
import { messageOf, UndueError } from "../../src/errors.js";
import type { InputFile } from "./format.js";
import { stopIfCancelled } from "./unreadable.js";

/** Keeps bytes in a temporary file, for formats that need their end or two readings. */
export async function spool(
  bytes: AsyncIterable<Uint8Array>,
  origin: string,
  context: SourceContext,
): Promise<InputFile> {
  const path = join(context.temporaryFolder(), `spool-${randomUUID()}`);
  try {
    await writeFile(path, bytes, { mode: 0o600, signal: context.signal });
  } catch (cause) {
    stopIfCancelled(context.signal);
    if (cause instanceof UndueError) throw cause;
    const message = `${origin} could not be kept in a temporary file (${messageOf(cause)}). Check the room in TMPDIR.`;
    throw new UndueError("RUN_FAILED", message, { file: origin }, { cause });
  }
  return { path, origin };
}
