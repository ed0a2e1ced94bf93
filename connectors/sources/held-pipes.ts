import { createReadStream } from "node:fs";
import { addAbortSignal } from "node:stream";
import type { SourceContext } from "../../src/data/source.js";
import type { FoundInput } from "./find-inputs.js";
import { spool } from "./spool.js";

/** The copy of each pipe that is held, by the pipe's path. A pipe belongs to the process, and so does this map. */
const copies = new Map<string, FoundInput>();

export const heldCopyOf = (input: FoundInput): FoundInput | undefined => copies.get(input.path);

/**
 * Saves standard input and named pipes to temporary files, so that they can be read more than once. Until the context
 * ends, any source that names such a pipe reads the copy, under the pipe's own name.
 */
export async function holdPipes(inputs: readonly FoundInput[], context: SourceContext): Promise<FoundInput[]> {
  for (const { path, origin, type } of inputs) {
    // A terminal is left for `openInput` to refuse.
    if (type !== "pipe" && (type !== "stdin" || process.stdin.isTTY)) continue;
    const stream = addAbortSignal(context.signal, type === "stdin" ? process.stdin : createReadStream(path));
    copies.set(path, { ...(await spool(stream, origin, context)), type: "file" });
    context.signal.addEventListener("abort", () => copies.delete(path), { once: true });
  }
  return inputs.map((input) => heldCopyOf(input) ?? input);
}
