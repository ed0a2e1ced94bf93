import { open } from "node:fs/promises";
import type { InputFile } from "./format.js";
import { readFailure } from "./unreadable.js";

/** The number of leading bytes that tell formats apart. */
export const HEAD_BYTES = 16;

/** A file's first bytes: `HEAD_BYTES` of them, or all of a shorter file. */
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
