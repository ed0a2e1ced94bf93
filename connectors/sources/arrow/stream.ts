import { Message, RecordBatchReader, type DataType, type RecordBatch, type Schema } from "apache-arrow";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { arrowFrames, arrowKind, type ColumnKind } from "../../../src/data/arrow.js";
import type { Frame } from "../../../src/data/frame.js";
import { findColumn, type ColumnRequest } from "../../../src/data/source.js";
import { ByteReader } from "../byte-reader.js";
import type { InputFile, OpenInput } from "../format.js";
import { kindMismatch } from "../plan-inputs.js";
import { readFailure } from "../unreadable.js";
import { registerCodecs } from "./codecs.js";
import { arrowInput } from "./schema.js";

/** No real header is this long; text that is read as a length usually is. */
const LONGEST_HEADER = 64 << 20;

type Batches = AsyncIterable<RecordBatch> & { schema: Schema };

/** A stream that can be read once. `release` closes it when reading ends, early or not. */
export async function openLiveStream(bytes: ByteReader, origin: string, release: () => void): Promise<OpenInput> {
  const batches = await openBatches(bytes, origin);
  return arrowInput(batches.schema, origin, (requests) => {
    async function* read(): AsyncGenerator<Frame> {
      try {
        yield* frames(batches, requests, origin);
      } finally {
        release();
      }
    }
    return [{ origin, rowsBefore: 0, read }];
  });
}

export async function openStoredStream({ path, origin }: InputFile): Promise<OpenInput> {
  const stream = createReadStream(path);
  const { schema } = await openBatches(new ByteReader(stream), origin).finally(() => stream.destroy());
  const expectedRows = Math.ceil((await stat(path)).size / (8 * Math.max(1, schema.fields.length)));
  return arrowInput(
    schema,
    origin,
    () => [{ reader: "arrow", origin, rowsBefore: 0, expectedRows, locator: { path } }],
    () => storedBatches({ path, origin }),
  );
}

async function* storedBatches({ path, origin }: InputFile): AsyncGenerator<RecordBatch> {
  const stream = createReadStream(path, { highWaterMark: 1 << 20 });
  try {
    yield* await openBatches(new ByteReader(stream), origin);
  } finally {
    stream.destroy();
  }
}

export async function* readStoredStream({ path, origin }: InputFile, requests: ColumnRequest[]): AsyncGenerator<Frame> {
  const stream = createReadStream(path, { highWaterMark: 1 << 20 });
  try {
    yield* frames(await openBatches(new ByteReader(stream), origin), requests, origin);
  } finally {
    stream.destroy();
  }
}

export async function openBatches(bytes: ByteReader, origin: string): Promise<Batches> {
  registerCodecs();
  // The library swallows some errors of its source and sees an end instead, so they go round it.
  let failure: unknown;
  const rethrow = (): void => {
    if (failure) throw readFailure(origin, "Arrow", failure);
  };
  async function* guarded(): AsyncGenerator<Uint8Array> {
    try {
      yield* wholeMessages(bytes);
    } catch (error) {
      failure = error;
    }
  }
  try {
    const reader = await (await RecordBatchReader.from(guarded())).open();
    if (!reader.schema) throw new Error("it has no schema");
    return {
      schema: reader.schema,
      async *[Symbol.asyncIterator]() {
        yield* reader;
        rethrow();
      },
    };
  } catch (error) {
    throw readFailure(origin, "Arrow", failure ?? error);
  }
}

/**
 * The stream's messages, each one complete. Left to itself the library takes some cuts for a clean end, and ignores
 * whatever follows an end marker; with the markers dropped, streams that were joined end to end are all read.
 */
async function* wholeMessages(bytes: ByteReader): AsyncGenerator<Uint8Array> {
  const exactly = async (length: number, how: "peek" | "read"): Promise<Buffer> => {
    const part = await bytes[how](length);
    if (part.length < length) throw new Error("it ends inside a message");
    return part;
  };
  while ((await bytes.peek(1)).length > 0) {
    // Streams from before Arrow 0.15 have no marker in front of the length.
    const start = (await exactly(4, "peek")).readInt32LE(0) === -1 ? 8 : 4;
    const length = (await exactly(start, "peek")).readUInt32LE(start - 4);
    if (length > LONGEST_HEADER) throw new Error("a message has no valid header");
    const header = await exactly(start + length, "read");
    if (length === 0) continue;
    const body = await exactly(Message.decode(header.subarray(start)).bodyLength, "read");
    yield header;
    if (body.length > 0) yield body;
    // The library asks for one more chunk before it uses the last, which would hold a live batch back.
    yield new Uint8Array(0);
  }
}

async function* frames(batches: Batches, requests: ColumnRequest[], origin: string): AsyncGenerator<Frame> {
  const kindsOf = ({ fields }: Schema): ColumnKind[] => {
    const names = fields.map(({ name }) => name);
    return requests.map(({ name }) =>
      arrowKind(fields[findColumn(name, names, origin)].type as DataType, name, origin),
    );
  };
  try {
    const planned = kindsOf(batches.schema);
    for await (const batch of batches) {
      kindsOf(batch.schema).forEach((kind, k) => {
        if (kind !== planned[k] && kind !== "empty" && planned[k] !== "empty")
          throw kindMismatch(requests[k].name, { kind, origin }, { kind: planned[k], origin: "its first stream" });
      });
      yield* arrowFrames(batch, requests, origin);
    }
  } catch (error) {
    throw readFailure(origin, "Arrow", error);
  }
}
