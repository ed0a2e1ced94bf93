import { messageOf, UndueError } from "../../src/errors.js";

export function unreadable(origin: string, problem: string, cause?: unknown): UndueError {
  return new UndueError("UNREADABLE_INPUT", `${origin} ${problem}`, { file: origin }, { cause });
}

/** Whatever a library or the file system threw while reading, as an error that names the input. */
export function readFailure(origin: string, format: string, error: unknown): UndueError {
  if (error instanceof UndueError) return error;
  const { code, syscall } = (error ?? {}) as NodeJS.ErrnoException;
  if (code === "ABORT_ERR") return new UndueError("CANCELLED", `reading ${origin} was cancelled.`);
  if (code === "ENOENT" || code === "ENOTDIR")
    return new UndueError("INPUT_NOT_FOUND", `${origin} does not exist. Check the path.`, { file: origin });
  if (syscall) return unreadable(origin, `cannot be read (${code}). Check the path and its permissions.`, error);
  // A library's message may quote the damaged bytes.
  const detail = messageOf(error)
    .split("\n")[0]
    .replace(/\p{Cc}/gu, "?")
    .slice(0, 200);
  return unreadable(origin, `is cut short, damaged or not ${format} (${detail}). Copy or export it again.`, error);
}

export function stopIfCancelled(signal: AbortSignal): void {
  if (signal.aborted) throw new UndueError("CANCELLED", "the run was cancelled.", {}, { cause: signal.reason });
}
