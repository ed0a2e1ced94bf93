import type { Frame } from "../../../src/data/frame.js";
import type { ColumnRequest, PortablePartition } from "../../../src/data/source.js";
import { isArrowFile, readHead } from "../detect-format.js";
import type { InputFile, OpenInput } from "../format.js";
import { openArrowFile, readArrowFile } from "./file.js";
import type { ArrowLocator } from "./schema.js";
import { openStoredStream, readStoredStream } from "./stream.js";

export async function open(file: InputFile): Promise<OpenInput> {
  return isArrowFile(await readHead(file)) ? openArrowFile(file) : openStoredStream(file);
}

export function read({ origin, locator }: PortablePartition, requests: ColumnRequest[]): AsyncIterable<Frame> {
  const { path, run } = locator as ArrowLocator;
  return run ? readArrowFile({ path, origin }, run, requests) : readStoredStream({ path, origin }, requests);
}
