import { open } from "node:fs/promises";

const CHUNK_BYTES = 1 << 19;

/** The bytes `start..end` of a file. A chunk lasts until the next is asked for, which is being read meanwhile. */
export async function* chunksOf(path: string, start = 0, end = Infinity): AsyncGenerator<Buffer> {
  const file = await open(path);
  const buffers = [0, 1].map(() => Buffer.allocUnsafeSlow(Math.min(CHUNK_BYTES, end - start)));
  const read = (turn: number, at: number): Promise<Buffer> => {
    const buffer = buffers[turn % 2];
    const chunk = file
      .read(buffer, 0, Math.min(buffer.length, end - at), at)
      .then(({ bytesRead }) => buffer.subarray(0, bytesRead));
    // A failure waits until the chunk is wanted.
    chunk.catch(() => undefined);
    return chunk;
  };
  try {
    for (let turn = 0, at = start, next = read(turn, at); ;) {
      const chunk = await next;
      if (chunk.length === 0) return;
      next = read(++turn, (at += chunk.length));
      yield chunk;
    }
  } finally {
    // This waits for a read that is under way.
    await file.close();
  }
}
