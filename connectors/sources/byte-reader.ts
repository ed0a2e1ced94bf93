/** Takes exact numbers of bytes from a stream of chunks, pulling no more than it needs. */
export class ByteReader {
  private readonly iterator: AsyncIterator<Uint8Array>;
  private readonly chunks: Uint8Array[] = [];
  private held = 0;

  constructor(source: AsyncIterable<Uint8Array>) {
    this.iterator = source[Symbol.asyncIterator]();
  }

  /** A copy of the next `length` bytes, or of fewer at the end of the stream. They stay unread. */
  async peek(length: number): Promise<Buffer> {
    while (this.held < length) {
      const next = await this.iterator.next();
      if (next.done) break;
      this.chunks.push(next.value);
      this.held += next.value.length;
    }
    return Buffer.concat(this.chunks, Math.min(length, this.held));
  }

  async read(length: number): Promise<Buffer> {
    const bytes = await this.peek(length);
    this.held -= bytes.length;
    let left = bytes.length;
    let spent = 0;
    while (left > 0 && this.chunks[spent].length <= left) left -= this.chunks[spent++].length;
    this.chunks.splice(0, spent);
    if (left > 0) this.chunks[0] = this.chunks[0].subarray(left);
    return bytes;
  }

  /** Everything that is still unread. */
  async *rest(): AsyncGenerator<Uint8Array> {
    this.held = 0;
    yield* this.chunks.splice(0);
    yield* { [Symbol.asyncIterator]: () => this.iterator };
  }
}
