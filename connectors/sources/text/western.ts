import { isUtf8 } from "node:buffer";
import { chunksOf } from "./chunks.js";

/** A file in chunks that do not part a run of bytes outside ASCII from the characters round it. */
async function* wholeRuns(path: string, signal: AbortSignal): AsyncGenerator<Buffer> {
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of chunksOf(path)) {
    signal.throwIfAborted();
    const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    let end = bytes.length;
    while (end > 0 && bytes[end - 1] >= 0x80) end--;
    if (end === 0) end = bytes.length;
    yield bytes.subarray(0, end);
    held = Buffer.from(bytes.subarray(end));
  }
  yield held;
}

async function isUtf8File(path: string, signal: AbortSignal): Promise<boolean> {
  for await (const bytes of wholeRuns(path, signal)) if (!isUtf8(bytes)) return false;
  return true;
}

/** Bytes that Windows-1252 leaves unused. */
const UNUSED = /[\x81\x8d\x8f\x90\x9d]/;

/**
 * Whether a file that is not UTF-8 looks like Windows-1252. There, accents come singly or in pairs within words of ASCII
 * letters; Cyrillic, Greek and East Asian code pages make whole words of such bytes. A file that is partly UTF-8 is none.
 */
export async function isWestern(path: string, signal: AbortSignal): Promise<boolean> {
  if (await isUtf8File(path, signal)) return false;
  let [runs, foreign] = [0, 0];
  for await (const bytes of wholeRuns(path, signal)) {
    const text = bytes.toString("latin1");
    for (const { 0: run, index } of text.matchAll(/[\x80-\xff]+/g)) {
      if (UNUSED.test(run) || (run.length > 1 && isUtf8(bytes.subarray(index, index + run.length)))) return false;
      const letters = run.replace(/[\x80\xa0]/g, "").length;
      const isInWord = /[a-z]/i.test(text.charAt(index - 1) + text.charAt(index + run.length));
      runs++;
      if (letters > (isInWord ? 3 : 1)) foreign++;
    }
  }
  return 10 * foreign <= runs;
}
