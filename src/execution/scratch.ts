/** This thread's buffers that no task is using. The garbage collector may take them, so an idle process keeps none. */
const idle: WeakRef<ArrayBuffer>[] = [];

/**
 * Memory that a task borrows for the piece that it works on. Filling memory that was in use a moment ago is several
 * times faster than filling new memory, and leaves no garbage. Nothing that the task returns may point into it.
 */
export class Scratch {
  private readonly taken: ArrayBuffer[] = [];

  /** A buffer of at least this many bytes, with arbitrary contents. */
  take(bytes: number): ArrayBuffer {
    let buffer: ArrayBuffer | undefined;
    while (idle.length > 0 && !(buffer && buffer.byteLength >= bytes)) buffer = idle.pop()?.deref();
    // With a little to spare, the next piece is likely to fit too.
    if (!buffer || buffer.byteLength < bytes) buffer = new ArrayBuffer(Math.ceil(1.05 * bytes));
    this.taken.push(buffer);
    return buffer;
  }

  release(): void {
    for (const buffer of this.taken.splice(0).reverse()) idle.push(new WeakRef(buffer));
  }
}

export async function withScratch<Result>(work: (scratch: Scratch) => Result | Promise<Result>): Promise<Result> {
  const scratch = new Scratch();
  try {
    return await work(scratch);
  } finally {
    scratch.release();
  }
}
