import { open } from "node:fs/promises";
import { extname } from "node:path";
import type { FormatName, InputFile } from "./format.js";
import { readFailure } from "./unreadable.js";

/** The number of leading bytes that tell formats apart. */
export const HEAD_BYTES = 8;

const EXTENSIONS: Partial<Record<string, FormatName>> = {
  ".parquet": "parquet",
  ".parq": "parquet",
  ".pq": "parquet",
  ".arrow": "arrow",
  ".arrows": "arrow",
  ".feather": "arrow",
  ".ipc": "arrow",
  ".csv": "csv",
};

export const isArrowFile = (head: Buffer): boolean => head.toString("latin1", 0, 8) === "ARROW1\0\0";

/** The format that the first bytes show or, failing that, the name. */
export function detectFormat(head: Buffer, name: string): FormatName | undefined {
  // A CSV header may begin with PAR1 too, but text goes on from there and Parquet does not.
  if (head.toString("latin1", 0, 4) === "PAR1" && head.subarray(4).some((byte) => byte < 9 || byte === 0x15))
    return "parquet";
  if (isArrowFile(head) || (head.length >= 4 && head.readInt32LE(0) === -1)) return "arrow";
  return EXTENSIONS[extname(name).toLowerCase()];
}

export async function readHead({ path, origin }: InputFile): Promise<Buffer> {
  try {
    const handle = await open(path);
    const { buffer, bytesRead } = await handle
      .read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0)
      .finally(() => handle.close());
    return buffer.subarray(0, bytesRead);
  } catch (error) {
    throw readFailure(origin, "a data file", error);
  }
}
