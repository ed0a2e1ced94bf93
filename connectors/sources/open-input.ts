import { randomUUID } from "node:crypto";
import { createReadStream } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { addAbortSignal, type Readable } from "node:stream";
import type { SourceContext } from "../../src/data/source.js";
import { messageOf, UndueError } from "../../src/errors.js";
import { ByteReader } from "./byte-reader.js";
import { detectFormat, HEAD_BYTES, isArrowFile, readHead } from "./detect-format.js";
import type { FoundInput } from "./find-inputs.js";
import { FORMATS, type FormatName, type OpenInput } from "./format.js";
import { readFailure, stopIfCancelled, unreadable } from "./unreadable.js";

const EMPTY = "is empty. Check the step that writes it.";

/** Reads an input's header. Null for a file in a folder that is not data, such as a README. */
export async function openInput(
  input: FoundInput,
  chosen: FormatName | undefined,
  context: SourceContext,
): Promise<OpenInput | null> {
  const { path, origin, type } = input;
  if (type === "stdin" && process.stdin.isTTY)
    throw new UndueError("INPUT_NOT_FOUND", "standard input is a terminal. Pipe data in, or name a file.");
  if (type === "stdin") return openStream(process.stdin, origin, chosen, context);
  if (type === "pipe") return openStream(createReadStream(path), origin, chosen, context);
  const head = await readHead(input);
  const format = chosen ?? detectFormat(head, origin);
  if (!format && type === "member") return null;
  if (head.length === 0) throw unreadable(origin, EMPTY);
  return (await FORMATS[format ?? "csv"]()).open({ path, origin });
}

/** An Arrow stream is read as it arrives. Other formats need their end or two readings, so they are spooled. */
async function openStream(
  stream: Readable,
  origin: string,
  chosen: FormatName | undefined,
  context: SourceContext,
): Promise<OpenInput> {
  const bytes = new ByteReader(addAbortSignal(context.signal, stream));
  const head = await bytes.peek(HEAD_BYTES).catch((error: unknown) => {
    throw readFailure(origin, "data", error);
  });
  if (head.length === 0) throw unreadable(origin, EMPTY);
  const format = chosen ?? detectFormat(head, origin) ?? "csv";
  if (format === "arrow" && !isArrowFile(head)) {
    const { openLiveStream } = await import("./arrow/stream.js");
    return openLiveStream(bytes, origin, () => stream.destroy());
  }
  const path = join(context.temporaryFolder(), `spool-${randomUUID()}`);
  try {
    await writeFile(path, bytes.rest(), { mode: 0o600 });
  } catch (cause) {
    stopIfCancelled(context.signal);
    const message = `${origin} could not be kept in a temporary file (${messageOf(cause)}). Check the room in TMPDIR.`;
    throw new UndueError("RUN_FAILED", message, { file: origin }, { cause });
  }
  return (await FORMATS[format]()).open({ path, origin });
}
