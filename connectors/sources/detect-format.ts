import { open } from "node:fs/promises";
import { extname } from "node:path";
import type { FormatName, InputFile } from "./format.js";
import { readFailure } from "./unreadable.js";

/** The number of leading bytes that tell formats apart. */
export const HEAD_BYTES = 16;

const EXTENSIONS: Partial<Record<string, FormatName>> = {
  ".parquet": "parquet",
  ".parq": "parquet",
  ".pq": "parquet",
  ".arrow": "arrow",
  ".arrows": "arrow",
  ".feather": "arrow",
  ".ipc": "arrow",
  ".csv": "csv",
  ".tsv": "tsv",
  ".tab": "tsv",
  ".ndjson": "ndjson",
  ".jsonl": "ndjson",
  ".duckdb": "duckdb",
};

export const isArrowFile = (head: Buffer): boolean => head.toString("latin1", 0, 8) === "ARROW1\0\0";

export const isGzip = (head: Buffer): boolean => head[0] === 0x1f && head[1] === 0x8b;

/** The format of text whose name does not tell. Zero bytes are those of UTF-16. */
export function textFormat(head: Buffer): FormatName {
  const text = head.toString("latin1").replaceAll("\0", "");
  return /^[\x80-\xff]{0,3}\s*(\[\s*)?\{\s*("|\}|$)/.test(text) ? "ndjson" : "csv";
}

/** The format that the first bytes show or, failing that, the name. */
export function detectFormat(head: Buffer, name: string): FormatName | undefined {
  // A CSV header may begin with PAR1 too, but text goes on from there and Parquet does not.
  if (head.toString("latin1", 0, 4) === "PAR1" && head.subarray(4, 8).some((byte) => byte < 9 || byte === 0x15))
    return "parquet";
  if (isArrowFile(head) || (head.length >= 4 && head.readInt32LE(0) === -1)) return "arrow";
  if (head.toString("latin1", 8, 12) === "DUCK" && head[15] === 0) return "duckdb";
  return EXTENSIONS[extname(name.replace(/\.gz(ip)?$/i, "")).toLowerCase()];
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
