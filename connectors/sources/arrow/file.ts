import { Message, RecordBatchReader, type AsyncRecordBatchFileReader, type RecordBatch } from "apache-arrow";
import { open, type FileHandle } from "node:fs/promises";
import { arrowFrames } from "../../../src/data/arrow.js";
import type { Frame } from "../../../src/data/frame.js";
import type { ColumnRequest } from "../../../src/data/source.js";
import type { InputFile, OpenInput } from "../format.js";
import { runsOf, type Run } from "../runs.js";
import { readFailure } from "../unreadable.js";
import { registerCodecs } from "./codecs.js";
import { arrowInput } from "./schema.js";

/** An Arrow IPC file, whose footer lets each partition go straight to its record batches. */
export async function openArrowFile({ path, origin }: InputFile): Promise<OpenInput> {
  let handle: FileHandle | undefined;
  try {
    handle = await open(path);
    const reader = await openReader(handle);
    const batchRows: number[] = [];
    for (const { offset } of reader.footer?.recordBatches() ?? []) batchRows.push(await rowsAt(handle, offset));
    return arrowInput(
      reader.schema,
      origin,
      () =>
        runsOf(batchRows).map((run) => {
          return {
            reader: "arrow",
            origin,
            rowsBefore: run.rowsBefore,
            expectedRows: run.rows,
            isCounted: true,
            locator: { path, run },
          };
        }),
      () => batchesOf(path, 0, batchRows.length),
    );
  } catch (error) {
    throw readFailure(origin, "Arrow", error);
  } finally {
    await handle?.close();
  }
}

export async function* readArrowFile(
  { path, origin }: InputFile,
  { first, blocks }: Run,
  requests: ColumnRequest[],
): AsyncGenerator<Frame> {
  try {
    for await (const batch of batchesOf(path, first, blocks)) yield* arrowFrames(batch, requests, origin);
  } catch (error) {
    throw readFailure(origin, "Arrow", error);
  }
}

async function* batchesOf(path: string, first: number, blocks: number): AsyncGenerator<RecordBatch> {
  const handle = await open(path);
  try {
    const reader = await openReader(handle);
    for (let index = first; index < first + blocks; index++) {
      const batch = await reader.readRecordBatch(index);
      if (!batch) throw new Error(`record batch ${index + 1} is missing`);
      yield batch;
    }
  } finally {
    await handle.close();
  }
}

async function openReader(handle: FileHandle): Promise<AsyncRecordBatchFileReader> {
  registerCodecs();
  // The library trusts the last ten bytes, and would take whatever a cut file ends with for a footer.
  const { size } = await handle.stat();
  const tail = await bytesAt(handle, Math.max(0, size - 10), 10);
  if (size < 18 || tail.toString("latin1", 4) !== "ARROW1" || tail.readUInt32LE(0) > size)
    throw new Error("its footer is missing");
  const reader = (await RecordBatchReader.from(handle)) as AsyncRecordBatchFileReader;
  return reader.open();
}

/** The number of rows of the record batch at `offset`, from its header alone. */
async function rowsAt(handle: FileHandle, offset: number): Promise<number> {
  const prefix = await bytesAt(handle, offset, 8);
  // Files from before Arrow 0.15 have no marker in front of the length.
  const start = prefix.readInt32LE(0) === -1 ? 8 : 4;
  const message = Message.decode(await bytesAt(handle, offset + start, prefix.readInt32LE(start - 4)));
  if (!message.isRecordBatch()) throw new Error(`there is no record batch at byte ${offset}`);
  return message.header().length;
}

async function bytesAt(handle: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await handle.read(Buffer.alloc(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}
