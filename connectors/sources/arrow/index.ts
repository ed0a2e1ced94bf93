import type { Frame } from "../../../src/data/frame.js";
import type { ColumnRequest, PortablePartition } from "../../../src/data/source.js";
import type { InputFile, OpenInput, Pipe } from "../format.js";
import { readHead } from "../read-head.js";
import { openArrowFile, readArrowFile } from "./file.js";
import type { ArrowLocator } from "./schema.js";
import { isArrowFile } from "./signature.js";
import { openLiveStream, openStoredStream, readStoredStream } from "./stream.js";

export async function open(file: InputFile): Promise<OpenInput> {
  return isArrowFile(await readHead(file)) ? openArrowFile(file) : openStoredStream(file);
}

/** Only a stream can be read as it arrives: the file format keeps its index at the end. */
export async function openPipe({ origin, bytes, head, close }: Pipe): Promise<OpenInput | null> {
  return isArrowFile(head) ? null : openLiveStream(bytes, origin, close);
}

export function read({ origin, locator }: PortablePartition, requests: ColumnRequest[]): AsyncIterable<Frame> {
  const { path, run } = locator as ArrowLocator;
  return run ? readArrowFile({ path, origin }, run, requests) : readStoredStream({ path, origin }, requests);
}
