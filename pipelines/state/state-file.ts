import { createHash, randomUUID } from "node:crypto";
import {
  closeSync,
  fsyncSync,
  linkSync,
  mkdirSync,
  openSync,
  readdirSync,
  readSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { messageOf, UndueError } from "../../src/errors.js";
import { loadNumbered, storeFrames, type Piece, type Store } from "../../src/execution/index.js";
import { positionsWhere, takeRows, type Frame } from "../../src/host.js";

/**
 * A state is one file, `state-N.bin`, that never changes: a first line with the version, then blocks of a 4-byte
 * length, a SHA-256 and that many bytes. The first block is JSON; the others are the arrays of the frames.
 * A run links its finished file to the next N. So a kill leaves the last state whole, and of two runs that start
 * from the same state one loses and keeps nothing. No lock is needed, and none can go stale.
 */
const VERSION = 1;
const FIRST_LINE = /^undue-state (\d+)\n/;
const NAME = /^state-(\d+)\.bin$/;

interface Contents<Header> {
  header: Header;
  frames: { rows: number; types: Piece["types"] }[];
}

export interface Saved<Header> {
  generation: number;
  header: Header;
  pieces: Piece[];
}

const digest = (bytes: Uint8Array): Buffer => createHash("sha256").update(bytes).digest();

function generations(folder: string): number[] {
  const names = statSync(folder, { throwIfNoEntry: false }) ? readdirSync(folder) : [];
  return names.flatMap((name) => (NAME.test(name) ? [Number(NAME.exec(name)?.[1])] : [])).sort((a, b) => b - a);
}

function readOpen<Header>(file: number, path: string, store: Store): Omit<Saved<Header>, "generation"> {
  const refuse = (problem: string): UndueError =>
    new UndueError("BAD_STORE", `${path} ${problem} It was left as it is.`, { file: path });
  const damaged = refuse("is damaged. Delete it, and the next run will rebuild it from the data.");
  const start = Buffer.alloc(32);
  const [line, version] = FIRST_LINE.exec(start.toString("latin1", 0, readSync(file, start, 0, 32, 0))) ?? [];
  if (!line) throw damaged;
  if (Number(version) > VERSION)
    throw refuse(`has format ${version}, from a newer undue. Upgrade, or use another --state folder.`);
  let at = line.length;
  const block = (): Uint8Array<ArrayBuffer> => {
    const head = Buffer.alloc(36);
    if (readSync(file, head, 0, 36, at) < 36 || head.readUInt32LE() > 2 ** 31 - 1) throw damaged;
    const bytes = new Uint8Array(head.readUInt32LE());
    if (readSync(file, bytes, 0, bytes.length, at + 36) < bytes.length || !digest(bytes).equals(head.subarray(4)))
      throw damaged;
    at += 36 + bytes.length;
    return bytes;
  };
  const { header, frames } = JSON.parse(Buffer.from(block()).toString()) as Contents<Header>;
  const pieces = frames.flatMap(({ rows, types }) => {
    const columns: Frame["columns"] = types.map((type) =>
      type === "text"
        ? {
            kind: "text",
            codes: new Int32Array(block().buffer),
            offsets: new Int32Array(block().buffer),
            bytes: block(),
          }
        : { kind: "number", type, values: new Float64Array(block().buffer) },
    );
    return storeFrames(store, [{ rows, columns }]);
  });
  return { header, pieces };
}

/** The newest state in a folder, with its frames in the store; null if there is none. */
export function readState<Header>(folder: string, store: Store): Saved<Header> | null {
  for (let attempt = 0; ; attempt++) {
    let file: number | undefined;
    try {
      const [generation] = generations(folder);
      if (generation === undefined) return null;
      const path = join(folder, `state-${generation}.bin`);
      return { generation, ...readOpen<Header>((file = openSync(path, "r")), path, store) };
    } catch (error) {
      if (error instanceof UndueError) throw error;
      // Another run may have replaced it just now.
      if ((error as NodeJS.ErrnoException).code !== "ENOENT" || attempt === 5)
        throw new UndueError(
          "BAD_STORE",
          `cannot read the state in ${folder}: ${messageOf(error)}. --state takes a folder.`,
          { file: folder },
        );
    } finally {
      if (file !== undefined) closeSync(file);
    }
  }
}

function isAbandoned(folder: string, name: string): boolean {
  const [, pid, host] = /^\.state-(\d+)-[\da-f-]{36}-(.*)\.tmp$/.exec(name) ?? [];
  if (!pid) return false;
  if (host !== hostname())
    return Date.now() - (statSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? 0) > 86_400_000;
  try {
    return !process.kill(Number(pid), 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ESRCH";
  }
}

function writeBlocks(file: number, header: unknown, pieces: Piece[], store: Store): void {
  const block = ({ buffer, byteOffset, byteLength }: ArrayBufferView): void => {
    const [bytes, length] = [new Uint8Array(buffer, byteOffset, byteLength), Buffer.alloc(4)];
    length.writeUInt32LE(byteLength);
    for (const part of [length, digest(bytes), bytes]) writeFileSync(file, part);
  };
  writeFileSync(file, `undue-state ${VERSION}\n`);
  block(
    Buffer.from(JSON.stringify({ header, frames: pieces.map(({ from, to, types }) => ({ rows: to - from, types })) })),
  );
  for (const piece of pieces) {
    const frame = loadNumbered(store, piece);
    for (const column of (frame.rows < piece.stored
      ? takeRows(
          frame,
          positionsWhere(frame.rows, () => true),
        )
      : frame
    ).columns)
      (column.kind === "text" ? [column.codes, column.offsets, column.bytes] : [column.values]).forEach(block);
  }
  fsyncSync(file);
}

/** Makes this the state that follows generation `after`, unless another run has done so first. */
export function writeState(folder: string, after: number, header: unknown, pieces: Piece[], store: Store): void {
  const temporary = join(folder, `.state-${process.pid}-${randomUUID()}-${hostname()}.tmp`);
  let file: number | undefined;
  try {
    mkdirSync(folder, { recursive: true });
    writeBlocks((file = openSync(temporary, "wx")), header, pieces, store);
    if (generations(folder).some((generation) => generation > after)) return;
    linkSync(temporary, join(folder, `state-${after + 1}.bin`));
    for (const generation of generations(folder).slice(1))
      rmSync(join(folder, `state-${generation}.bin`), { force: true });
    for (const name of readdirSync(folder)) if (isAbandoned(folder, name)) rmSync(join(folder, name), { force: true });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST" && file !== undefined) return;
    throw new UndueError(
      "RUN_FAILED",
      `cannot write the state in ${folder}: ${messageOf(error)}. It needs room, and a file system with hard links.`,
      { file: folder },
    );
  } finally {
    if (file !== undefined) closeSync(file);
    if (file !== undefined) rmSync(temporary, { force: true });
  }
}
