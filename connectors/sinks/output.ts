import { open, readlink, realpath, rename, rm, stat, type FileHandle } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import type { Writable } from "node:stream";
import { messageOf, UndueError } from "../../src/errors.js";
import { ownedName, sweep } from "../leftovers.js";

/** Ends the search in a circle of links. */
const MOST_LINKS = 40;

/** A file's path, or a stream that the caller keeps: a sink never ends it. */
export type Destination = string | Writable;

/** Where a sink's bytes go. Each promise settles once they are taken, which is what gives backpressure. */
export interface Output {
  write(data: string | Uint8Array): Promise<void>;
  commit(): Promise<void>;
  abort(): Promise<void>;
}

export function destinationName(destination: Destination): string {
  if (typeof destination === "string") return destination;
  return destination === process.stdout ? "standard output" : "the output stream";
}

export const isUrl = (location: string): boolean => /^\s*[a-z][a-z\d+.-]+:\//i.test(location);

/** A sink's `name`, and its `path` if it writes a file. */
export function placeOf(destination: Destination): { name: string; path?: string } {
  const isFile = typeof destination === "string" && !["-", "/dev/stdout", "/dev/stderr"].includes(destination);
  return { name: destinationName(destination), path: isFile ? destination : undefined };
}

export async function openOutput(destination: Destination): Promise<Output> {
  if (typeof destination !== "string") return streamOutput(destination);
  if (destination === "-") return streamOutput(process.stdout);
  // Opening these anew would truncate a file that the shell is appending to, and fails on a socket.
  if (destination === "/dev/stdout") return streamOutput(process.stdout);
  if (destination === "/dev/stderr") return streamOutput(process.stderr);
  try {
    return await fileOutput(destination);
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    const problem =
      code === "ENOENT"
        ? "its folder does not exist. Create the folder first."
        : code === "EISDIR"
          ? "it is a folder. Name a file."
          : `${code ?? messageOf(cause)}. Check the path and its permissions.`;
    if (["ENOSPC", "EDQUOT", "EIO"].includes(code ?? "")) throw undelivered(destination, cause);
    throw new UndueError("BAD_OPTION", `cannot write ${destination}: ${problem}`, { file: destination }, { cause });
  }
}

/** Writes a whole document and commits it, leaving nothing behind if that fails. */
export async function deliver(output: Output, text: string): Promise<void> {
  try {
    await output.write(text);
  } catch (error) {
    await output.abort();
    throw error;
  }
  await output.commit();
}

function undelivered(name: string, cause: unknown): UndueError {
  const message = `writing to ${name} failed (${messageOf(cause)}). Check that it is still open and has room.`;
  return new UndueError("DELIVERY_FAILED", message, { file: name }, { cause });
}

/** The reader has had enough, as `head` does. That is its choice, and no failure. */
const isClosedPipe = (error: unknown): boolean =>
  ["EPIPE", "ECONNRESET"].includes((error as NodeJS.ErrnoException).code ?? "");

function streamOutput(stream: Writable): Output {
  let interrupt: ((error: unknown) => void) | undefined;
  const onError = (error: unknown): void => interrupt?.(error);
  // A stream that is destroyed during a write may never call back.
  const onClose = (): void => interrupt?.(new Error("it was closed"));
  stream.on("error", onError).on("close", onClose);
  let [failed, unread] = [false, false];
  const release = (): Promise<void> => {
    // A failed stream emits its error after the write's callback, and an unheard error would end the process.
    if (!failed) stream.off("error", onError);
    stream.off("close", onClose);
    return Promise.resolve();
  };
  return {
    write: (data) =>
      new Promise<void>((done, reject) => {
        if (unread) return done();
        interrupt = reject;
        stream.write(data, (error) => (error ? reject(error) : done()));
      }).catch((error: unknown) => {
        failed = true;
        unread = (stream === process.stdout || stream === process.stderr) && isClosedPipe(stream.errored ?? error);
        if (!unread) throw undelivered(destinationName(stream), stream.errored ?? error);
      }),
    commit: release,
    abort: release,
  };
}

async function fileOutput(path: string): Promise<Output> {
  const existing = await stat(path).catch(() => null);
  if ((existing && !existing.isFile()) || /^\/(dev|proc\/[^/]+)\/fd\//.test(resolve(path)))
    return handleOutput(await open(path, "a"), path);
  const target = await linkTarget(path);
  // Beside the target, since a rename is atomic only within one file system.
  const temporary = join(dirname(target), `.${basename(target).slice(0, 50)}.${ownedName()}.tmp`);
  sweep(dirname(target));
  const handle = await open(temporary, "wx", existing ? existing.mode & 0o777 : 0o666);
  return handleOutput(handle, path, { temporary, target });
}

/** Where a symbolic link leads, even if nothing is there yet: the link itself must survive. */
export async function linkTarget(path: string, hops = 0): Promise<string> {
  try {
    return await realpath(path);
  } catch {
    const folder = await realpath(dirname(path)).catch(() => resolve(dirname(path)));
    const link = hops < MOST_LINKS ? await readlink(path).catch(() => null) : null;
    return link === null ? join(folder, basename(path)) : linkTarget(resolve(folder, link), hops + 1);
  }
}

function handleOutput(handle: FileHandle, name: string, move?: { temporary: string; target: string }): Output {
  const abort = async (): Promise<void> => {
    await handle.close().catch(() => undefined);
    if (move) await rm(move.temporary, { force: true });
  };
  return {
    write: (data) =>
      handle
        .writeFile(data)
        .catch((error: unknown) => (isClosedPipe(error) ? undefined : Promise.reject(undelivered(name, error)))),
    async commit() {
      try {
        await handle.close();
        if (move) await rename(move.temporary, move.target);
      } catch (error) {
        await abort();
        throw undelivered(name, error);
      }
    },
    abort,
  };
}
