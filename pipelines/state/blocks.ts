// A state's file is a first line with the version, then blocks of a 4-byte length, a SHA-256 and that many bytes. The
// first block is JSON; the others are the arrays of the frames that it lists.
import { createHash } from "node:crypto";
import { closeSync, fsyncSync, openSync, readSync, writeFileSync } from "node:fs";
import { UndueError } from "../../src/errors.js";
import { loadNumbered, storeFrames, type Piece, type Store } from "../../src/execution/index.js";
import { positionsWhere, takeRows, type Frame } from "../../src/host.js";

/** Version 2 adds `base`. A file without one is written as version 1, which older releases can read too. */
const VERSION = 2;
const FIRST_LINE = /^undue-state (\d+)\n/;
const BLOCK_HEAD = 36;

/** Frames that a state has in common with an earlier file, and leaves there. They come before its own. */
export interface Base {
  generation: number;
  /** Their positions among that file's frames, ascending. */
  frames: number[];
  /** The SHA-256 of that file's JSON, which tells it from another of the same name. */
  digest: string;
}

interface Contents<Header> {
  header: Header;
  frames: { rows: number; types: Piece["types"] }[];
  base?: Base;
}

const digestOf = (bytes: Uint8Array): Buffer => createHash("sha256").update(bytes).digest();

const refusal = (path: string, problem: string): UndueError =>
  new UndueError("BAD_STORE", `${path} ${problem} It was left as it is.`, { file: path });

export const damaged = (path: string): UndueError =>
  refusal(path, "is damaged. Delete the state's folder, and the next run will rebuild it from the data.");

/** Reads a file, and puts its frames in the store: all, or those at the positions `only`. */
export function readBlocks<Header>(
  path: string,
  store: Store,
  only?: number[],
): Omit<Contents<Header>, "frames"> & { pieces: Piece[]; digest: string } {
  const file = openSync(path, "r");
  try {
    const start = Buffer.alloc(32);
    const [line, version] = FIRST_LINE.exec(start.toString("latin1", 0, readSync(file, start, 0, 32, 0))) ?? [];
    if (!line) throw damaged(path);
    if (Number(version) > VERSION)
      throw refusal(path, `has format ${version}, from a newer undue. Upgrade, or use another --state folder.`);
    let at = line.length;
    const block = (isWanted: boolean): Uint8Array<ArrayBuffer> => {
      const head = Buffer.alloc(BLOCK_HEAD);
      if (readSync(file, head, 0, BLOCK_HEAD, at) < BLOCK_HEAD || head.readUInt32LE() > 2 ** 31 - 1)
        throw damaged(path);
      const bytes = new Uint8Array(isWanted ? head.readUInt32LE() : 0);
      const isWhole = readSync(file, bytes, 0, bytes.length, at + BLOCK_HEAD) === bytes.length;
      if (isWanted && !(isWhole && digestOf(bytes).equals(head.subarray(4)))) throw damaged(path);
      at += BLOCK_HEAD + head.readUInt32LE();
      return bytes;
    };
    const json = block(true);
    const { header, frames, base } = JSON.parse(Buffer.from(json).toString()) as Contents<Header>;
    const pieces = frames.flatMap(({ rows, types }, position) => {
      const isWanted = only?.includes(position) ?? true;
      const columns: Frame["columns"] = types.map((type) =>
        type === "text"
          ? {
              kind: "text",
              codes: new Int32Array(block(isWanted).buffer),
              offsets: new Int32Array(block(isWanted).buffer),
              bytes: block(isWanted),
            }
          : { kind: "number", type, values: new Float64Array(block(isWanted).buffer) },
      );
      return isWanted ? storeFrames(store, [{ rows, columns }]) : [];
    });
    return { header, base, pieces, digest: digestOf(json).toString("hex") };
  } finally {
    closeSync(file);
  }
}

/** Writes a new file, and waits until it is on the disk. */
export function writeBlocks(
  path: string,
  { header, base }: Omit<Contents<unknown>, "frames">,
  pieces: Piece[],
  store: Store,
): void {
  const file = openSync(path, "wx");
  const block = ({ buffer, byteOffset, byteLength }: ArrayBufferView): void => {
    const [bytes, length] = [new Uint8Array(buffer, byteOffset, byteLength), Buffer.alloc(4)];
    length.writeUInt32LE(byteLength);
    for (const part of [length, digestOf(bytes), bytes]) writeFileSync(file, part);
  };
  try {
    writeFileSync(file, `undue-state ${base ? VERSION : 1}\n`);
    const frames = pieces.map(({ from, to, types }) => ({ rows: to - from, types }));
    block(Buffer.from(JSON.stringify({ header, frames, base })));
    for (const piece of pieces) {
      const frame = loadNumbered(store, piece);
      const { columns } =
        frame.rows < piece.stored
          ? takeRows(
              frame,
              positionsWhere(frame.rows, () => true),
            )
          : frame;
      for (const column of columns)
        (column.kind === "text" ? [column.codes, column.offsets, column.bytes] : [column.values]).forEach(block);
    }
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}
