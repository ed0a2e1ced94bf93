import { createReadStream } from "node:fs";
import type { InputFile, OpenContext } from "../format.js";
import { readHead } from "../read-head.js";
import { spool } from "../spool.js";
import { readFailure, unreadable } from "../unreadable.js";
import { encodingLabel, utf16Of } from "./encoding-label.js";
import type { Position } from "./tokenizer.js";
import { isWestern } from "./western.js";

export interface TextFile extends InputFile {
  /** Where the text starts, after any byte-order mark. */
  start: Position;
}

export const NAME_THE_ENCODING = "Give its code page, such as --encoding windows-1252, or save the file as UTF-8.";

/** The file itself if it is UTF-8, or else a copy that is, so that the readers know one encoding. */
export async function asUtf8(file: InputFile, context: OpenContext): Promise<TextFile> {
  const head = await readHead(file);
  if (head.toString("hex", 0, 3) === "efbbbf") return { ...file, start: { offset: 3, line: 1 } };
  const start = { offset: 0, line: 1 };
  const encoding = utf16Of(head) ?? encodingLabel(context.options.encoding ?? "utf-8") ?? "utf-8";
  if (encoding !== "utf-8") return { ...(await spool(recoded(file, encoding), file.origin, context)), start };
  if (head.toString("latin1", 0, 4) === "PK\x03\x04")
    throw unreadable(file.origin, "is a workbook or a zip archive. Give --format xlsx, or unpack the archive.");
  if (head.some((byte) => byte < 9))
    throw unreadable(file.origin, "is not text. Export the data as Parquet, Arrow, CSV or NDJSON.");
  return { ...file, start };
}

/** The same, for CSV, which Excel saves in a code page that nothing in the file names. */
export async function asUtf8OrWestern(stored: InputFile, context: OpenContext): Promise<TextFile> {
  const file = await asUtf8(stored, context);
  const { path, origin } = file;
  if (context.options.encoding !== undefined || path !== stored.path || file.start.offset > 0) return file;
  const western = await isWestern(path, context.signal).catch((error: unknown) => {
    throw readFailure(origin, "text", error);
  });
  if (!western) return file;
  context.warn(
    `${origin} is not UTF-8, and is read as Windows-1252. Give --encoding windows-1252 to confirm that, or name its code page.`,
  );
  return { ...(await spool(recoded(file, "windows-1252"), origin, context)), start: file.start };
}

async function* recoded({ path, origin }: InputFile, encoding: string): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (chunk?: Buffer): Buffer => {
    try {
      return Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch (error) {
      throw unreadable(origin, `is cut short or is not ${encoding} text. Check the file and --encoding.`, error);
    }
  };
  for await (const chunk of createReadStream(path)) yield decode(chunk as Buffer);
  yield decode();
}
