import { open, type FileHandle } from "node:fs/promises";
import { resolve } from "node:path";
import { EMPTY, fromEvent, lastValueFrom, takeUntil } from "rxjs";
import { messageOf, UndueError } from "../../src/errors.js";
import { decodeState, type LiveSettings, type Notify } from "../../src/host.js";
import { deliver, pull, scoreLive } from "../../src/index.js";
import { lockCheckpoint, readCheckpoint, writeCheckpoint, type OutputMark } from "./checkpoint-file.js";
import { readStream } from "./read-stream.js";

export interface StreamSettings extends LiveSettings {
  checkpoint?: string;
  fit?: string;
  append?: string;
}

/** Records written after the checkpoint will be made again, so they are cut off. */
async function openOutput(path: string, mark: OutputMark | undefined): Promise<FileHandle> {
  const file = await open(path, "a").catch((error: unknown) => {
    throw new UndueError("DELIVERY_FAILED", `cannot write ${path}: ${messageOf(error)}. Check the path.`);
  });
  if (mark?.path === resolve(path) && (await file.stat()).size > mark.bytes) await file.truncate(mark.bytes);
  return file;
}

const print = (text: string): Promise<void> =>
  new Promise((done, fail) => process.stdout.write(text, (error) => (error ? fail(error) : done())));

/** Scores standard input until it ends, the reader of standard output leaves, or `signal` aborts. */
export async function runStream(
  { checkpoint, fit: fitPath, append, ...settings }: StreamSettings,
  signal: AbortSignal,
  { onNotice, onResume }: { onNotice: Notify; onResume: (rows: number) => void },
): Promise<void> {
  const paths = [checkpoint, fitPath, append].flatMap((path) => (path === undefined ? [] : [resolve(path)]));
  if (new Set(paths).size < paths.length)
    throw new UndueError("BAD_OPTION", "--checkpoint, --fit and --append name the same file. Give each its own.");
  const fit = fitPath === undefined ? undefined : (await readCheckpoint(fitPath))?.text;
  if (fitPath !== undefined && fit === undefined)
    throw new UndueError("INPUT_NOT_FOUND", `there is no file ${fitPath}. Make it with undue stream --checkpoint.`);
  const unlock = checkpoint === undefined ? undefined : lockCheckpoint(checkpoint);
  let file: FileHandle | undefined;
  try {
    const saved = checkpoint === undefined ? undefined : await readCheckpoint(checkpoint);
    const onCheckpoint =
      checkpoint === undefined
        ? undefined
        : async (text: string): Promise<void> => {
            await file?.sync();
            await writeCheckpoint(
              checkpoint,
              text,
              file && { path: resolve(append ?? ""), bytes: (await file.stat()).size },
            );
          };
    const options = { ...settings, fit, resume: saved?.text, onNotice };
    // A run over nothing checks the options and files before any is changed, and gives the state to start from.
    let first = "";
    const dry = scoreLive({ ...options, suspend: AbortSignal.abort(), onCheckpoint: (text) => void (first = text) });
    await lastValueFrom(EMPTY.pipe(dry), { defaultValue: null });
    if (saved) onResume(decodeState(saved.text, settings, "the checkpoint").rows);
    if (append !== undefined) file = await openOutput(append, saved?.output);
    await onCheckpoint?.(first);
    if (signal.aborted) return;
    const records = pull(readStream(process.stdin)).pipe(
      takeUntil(fromEvent(signal, "abort")),
      scoreLive({ ...options, onCheckpoint, suspend: signal }),
      deliver(
        ([record]) => (file ? file.appendFile(`${JSON.stringify(record)}\n`) : print(`${JSON.stringify(record)}\n`)),
        { batchSize: 1 },
      ),
    );
    await lastValueFrom(records, { defaultValue: null });
  } catch (error) {
    if (((error as Error).cause as NodeJS.ErrnoException | undefined)?.code !== "EPIPE") throw error;
  } finally {
    process.stdin.destroy();
    await file?.close();
    unlock?.();
  }
}
