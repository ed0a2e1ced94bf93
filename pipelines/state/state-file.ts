// A state is the file `state-N.bin` with the highest N, and no such file ever changes. A run links its finished file to
// the next N. So a kill leaves the last state whole, and of two runs that start from the same state one loses and keeps
// nothing. No lock is needed, and none can go stale. If most frames are those of an earlier file, they stay there.
import { existsSync, linkSync, mkdirSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { ABANDONED_AFTER, ownedName, sweep } from "../../connectors/leftovers.js";
import { messageOf, UndueError } from "../../src/errors.js";
import { rowsOf, type Piece, type Store } from "../../src/execution/index.js";
import { damaged, readBlocks, writeBlocks, type Base } from "./blocks.js";

const NAME = /^state-(\d+)\.bin$/;
const TEMPORARY = /^\.state.*\.tmp$/s;

/** A base is kept while it holds this share of the state's rows. */
const LEAST_IN_BASE = 0.8;

export interface Saved<Header> {
  generation: number;
  header: Header;
  pieces: Piece[];
  /** The file that the next state may leave frames in. Its `frames` are those of the first `pieces`. */
  base: Base;
}

const pathOf = (folder: string, generation: number): string => join(folder, `state-${generation}.bin`);

function generations(folder: string): number[] {
  const names = statSync(folder, { throwIfNoEntry: false }) ? readdirSync(folder) : [];
  return names.flatMap((name) => (NAME.test(name) ? [Number(NAME.exec(name)?.[1])] : [])).sort((a, b) => b - a);
}

function readGeneration<Header>(folder: string, generation: number, store: Store): Saved<Header> {
  const { header, pieces, base, digest } = readBlocks<Header>(pathOf(folder, generation), store);
  if (!base) return { generation, header, pieces, base: { generation, frames: pieces.map((_, i) => i), digest } };
  const earlier = readBlocks(pathOf(folder, base.generation), store, base.frames);
  if (earlier.digest !== base.digest) throw damaged(pathOf(folder, base.generation));
  return { generation, header, pieces: [...earlier.pieces, ...pieces], base };
}

/** The newest state in a folder, with its frames in the store; null if there is none. */
export function readState<Header>(folder: string, store: Store): Saved<Header> | null {
  for (let attempt = 0; ; attempt++) {
    try {
      const [generation] = generations(folder);
      return generation === undefined ? null : readGeneration(folder, generation, store);
    } catch (error) {
      if (error instanceof UndueError) throw error;
      const isGone = (error as NodeJS.ErrnoException).code === "ENOENT";
      // Another run may have replaced it just now.
      if (isGone && attempt < 5) continue;
      const remedy = isGone
        ? "Restore all of the folder's files, or delete the folder, and the next run will rebuild it."
        : "--state takes a folder.";
      throw new UndueError("BAD_STORE", `cannot read the state in ${folder}: ${messageOf(error)}. ${remedy}`, {
        file: folder,
      });
    }
  }
}

/** Which of a new state's pieces can stay in the last state's base. */
function leftInBase(last: Saved<unknown> | null, pieces: Piece[]): { base?: Base; own: Piece[] } {
  if (!last) return { own: pieces };
  const isKept = last.base.frames.map((_, i) => pieces.includes(last.pieces[i]));
  const kept = last.pieces.filter((_, i) => isKept[i]);
  // A base's frames are read first, so they must come first.
  const leads = kept.length > 0 && kept.every((piece, i) => piece === pieces[i]);
  if (!leads || rowsOf(kept) < LEAST_IN_BASE * rowsOf(pieces)) return { own: pieces };
  const frames = last.base.frames.filter((_, i) => isKept[i]);
  return { base: { ...last.base, frames }, own: pieces.slice(kept.length) };
}

/** Removes the files that generation `newest` does not need. */
function tidy(folder: string, newest: number, base?: Base): void {
  for (const generation of generations(folder))
    if (generation < newest && generation !== base?.generation) rmSync(pathOf(folder, generation), { force: true });
  sweep(folder);
  // The folder may be shared with other machines, whose processes cannot be asked.
  for (const name of readdirSync(folder).filter((name) => TEMPORARY.test(name))) {
    const changed = statSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? 0;
    if (Date.now() - changed > ABANDONED_AFTER) rmSync(join(folder, name), { force: true });
  }
}

/** Makes this the state that follows `last`, unless another run has done so first. */
export function writeState(
  folder: string,
  last: Saved<unknown> | null,
  header: unknown,
  pieces: Piece[],
  store: Store,
): void {
  const temporary = join(folder, `.state.${ownedName()}.tmp`);
  const next = (last?.generation ?? 0) + 1;
  const { base, own } = leftInBase(last, pieces);
  let isWritten = false;
  try {
    mkdirSync(folder, { recursive: true });
    writeBlocks(temporary, { header, base }, own, store);
    isWritten = true;
    const present = generations(folder);
    if (present[0] >= next || (base && !present.includes(base.generation))) return;
    linkSync(temporary, pathOf(folder, next));
    // If a later state has come meanwhile, it may rest on a file that this one does not.
    if (generations(folder)[0] === next) tidy(folder, next, base);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST" && isWritten) return;
    throw new UndueError(
      "RUN_FAILED",
      `cannot write the state in ${folder}: ${messageOf(error)}. It needs room, and a file system with hard links.`,
      { file: folder },
    );
  } finally {
    if (existsSync(temporary)) rmSync(temporary, { force: true });
  }
}
