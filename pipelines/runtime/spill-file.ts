import { randomUUID } from "node:crypto";
import { closeSync, mkdirSync, openSync, readSync, writeSync, writevSync } from "node:fs";
import { join } from "node:path";
import { messageOf, UndueError } from "../../src/errors.js";
import type { Range, Scratch, StoredArray, StoreRef } from "../../src/execution/index.js";

const TYPES = [Float64Array, Int32Array, Uint8Array];

/** A group of arrays in a temporary file, where each is padded to eight bytes. */
export interface FileRef extends StoreRef {
  path: string;
  /** For each array: its position in TYPES, its offset in the file, and its length. */
  layout: number[];
}

export const padded = (array: StoredArray): number => Math.ceil(array.byteLength / 8) * 8;
export const typeOf = (array: StoredArray): number => TYPES.findIndex((type) => array instanceof type);
export const view = (type: number, buffer: ArrayBufferLike, offset: number, length: number): StoredArray =>
  new TYPES[type](buffer as ArrayBuffer, offset, length);

export function cannotWrite(folder: string, error: unknown, isShared = false): UndueError {
  const remedy = isShared
    ? "Give --shared a folder that exists, may be written to, and has room."
    : "Free some space, set TMPDIR, or raise --memory.";
  return new UndueError(
    "RUN_FAILED",
    `cannot write temporary data to ${folder}: ${messageOf(error)}. ${remedy}`,
    {},
    { cause: error },
  );
}

/** The run's private folder, which is made when it is first needed. */
export function madeFolder(folder: string): string {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    return folder;
  } catch (error) {
    throw cannotWrite(folder, error);
  }
}

const PADDING = new Uint8Array(8);

/** Many arrays go in one call, which may take only some of their bytes. */
function writeAll(file: number, parts: StoredArray[]): void {
  let written = parts.length > 0 ? writevSync(file, parts) : 0;
  for (const part of parts) {
    while (written < part.byteLength) written += writeSync(file, part, written, part.byteLength - written);
    written -= part.byteLength;
  }
}

export function inFile(groups: StoredArray[][], folder: string, isShared = false): FileRef[] {
  const path = join(folder, randomUUID());
  let file: number | undefined;
  try {
    file = openSync(path, "wx");
    const parts = groups.flat().flatMap((array) => [array, PADDING.subarray(0, padded(array) - array.byteLength)]);
    writeAll(
      file,
      parts.filter((part) => part.length > 0),
    );
    let offset = 0;
    return groups.map((arrays) => ({
      path,
      layout: arrays.flatMap((array) => [typeOf(array), (offset += padded(array)) - padded(array), array.length]),
    }));
  } catch (error) {
    throw cannotWrite(folder, error, isShared);
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

function withFile<Result>(path: string, use: (file: number) => Result): Result {
  const file = openSync(path, "r");
  try {
    return use(file);
  } finally {
    closeSync(file);
  }
}

function readBytes(file: number, start: number, length: number, scratch?: Scratch): ArrayBufferLike {
  const bytes = scratch ? new Uint8Array(scratch.take(length)) : Buffer.allocUnsafeSlow(length);
  for (let done = 0; done < length;) {
    const read = readSync(file, bytes, done, length - done, start + done);
    if (read === 0)
      throw new UndueError("RUN_FAILED", "a temporary file was cut short. Check its disk, and run again.");
    done += read;
  }
  return bytes.buffer;
}

export function fromFile({ path, layout }: FileRef, from: number, to: number, scratch?: Scratch): StoredArray[] {
  const start = layout[3 * from + 1];
  const end = layout[3 * to - 2] + layout[3 * to - 1] * TYPES[layout[3 * to - 3]].BYTES_PER_ELEMENT;
  const buffer = withFile(path, (file) => readBytes(file, start, end - start, scratch));
  return Array.from({ length: to - from }, (_, i) => {
    const [type, offset, length] = layout.slice(3 * (from + i));
    return view(type, buffer, offset - start, length);
  });
}

export function slicesOfFile({ path, layout }: FileRef, ranges: Range[]): StoredArray[] {
  return withFile(path, (file) =>
    ranges.map((range, i) => {
      const [type, offset, length] = layout.slice(3 * i);
      const [[from, to], size] = [range ?? [0, length], TYPES[type].BYTES_PER_ELEMENT];
      return view(type, readBytes(file, offset + from * size, (to - from) * size), 0, to - from);
    }),
  );
}
