import { createReadStream } from "node:fs";
import { addAbortSignal, pipeline, type Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { UndueError } from "../../src/errors.js";
import { ByteReader } from "./byte-reader.js";
import { detectFormat, isGzip, textFormat } from "./detect-format.js";
import type { FoundInput } from "./find-inputs.js";
import type { OpenContext, OpenInput } from "./format.js";
import { FORMATS } from "./formats.js";
import type { SourceOptions } from "./options.js";
import { HEAD_BYTES, readHead } from "./read-head.js";
import { spool } from "./spool.js";
import { readFailure, unreadable } from "./unreadable.js";

/** The context that a format gets, plus the option that chooses the format. */
export interface InputContext extends OpenContext {
  options: SourceOptions;
}

const EMPTY = "is empty. Check the step that writes it.";

/** Reads an input's header. Null for a file in a folder that is not data, such as a README. */
export async function openInput(input: FoundInput, context: InputContext): Promise<OpenInput | null> {
  const { path, origin, type } = input;
  if (type === "stdin" && process.stdin.isTTY)
    throw new UndueError("INPUT_NOT_FOUND", "standard input is a terminal. Pipe data in, or name a file.");
  if (type === "stdin") return openStream(process.stdin, input, context);
  if (type === "pipe") return openStream(createReadStream(path), input, context);
  const head = await readHead(input);
  const format = context.options.format ?? detectFormat(head, origin);
  if (!format && type === "member") return null;
  if (isGzip(head)) return openStream(createReadStream(path), input, context);
  if (head.length === 0) throw unreadable(origin, EMPTY);
  return (await FORMATS[format ?? textFormat(head)].load()).open({ path, origin }, context);
}

/** Opens a pipe or a gzip file. It is saved to a temporary file, unless it is a pipe that its format can read live. */
async function openStream(stream: Readable, { origin, type }: FoundInput, context: InputContext): Promise<OpenInput> {
  const headOf = (reader: ByteReader): Promise<Buffer> =>
    reader.peek(HEAD_BYTES).catch((error: unknown) => {
      throw readFailure(origin, "data", error);
    });
  let bytes = new ByteReader(addAbortSignal(context.signal, stream));
  if (isGzip(await headOf(bytes))) bytes = new ByteReader(gunzipped(bytes.rest(), origin));
  const head = await headOf(bytes);
  if (head.length === 0) throw unreadable(origin, EMPTY);
  const format = await FORMATS[context.options.format ?? detectFormat(head, origin) ?? textFormat(head)].load();
  // A keeper will want to read the rows again.
  if ((type === "stdin" || type === "pipe") && !context.keeper) {
    const live = await format.openPipe?.({ origin, bytes, head, close: () => stream.destroy() }, context);
    if (live) return live;
  }
  return format.open(await spool(bytes.rest(), origin, context), context);
}

async function* gunzipped(packed: AsyncIterable<Uint8Array>, origin: string): AsyncGenerator<Uint8Array> {
  try {
    // A failure of either stage reaches the loop through the last, so the callback has nothing to do.
    yield* pipeline(packed, createGunzip({ chunkSize: 1 << 18 }), () => undefined);
  } catch (error) {
    throw readFailure(origin, "gzip", error);
  }
}
