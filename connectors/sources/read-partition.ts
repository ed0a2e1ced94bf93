import type { PartitionReader } from "../../src/data/source.js";
import { quoted, UndueError } from "../../src/errors.js";
import { FORMATS, isFormatName } from "./formats.js";
import { HIVE_READER, hiveReader } from "./hive.js";

/** Reads a portable partition, on any thread, loading only the reader that it names. */
export const readPartition: PartitionReader = async function* (partition, requests) {
  const { reader, origin } = partition;
  const read = await loadReader(reader);
  if (!read) {
    const message = `${origin} asks for the unknown reader ${quoted(reader)}. Give its partitions a read() method.`;
    throw new UndueError("BAD_OPTION", message, { file: origin });
  }
  yield* read(partition, requests);
};

/** A reader is named for a format or a URL scheme. The Hive reader wraps another, to add the columns of folder names. */
async function loadReader(name: string): Promise<PartitionReader | undefined> {
  if (name === HIVE_READER) return hiveReader(readPartition);
  if (isFormatName(name)) return (await FORMATS[name].load()).read;
  // Imported here so that a worker that reads only files starts without the network code.
  const scheme = (await import("./schemes.js")).SCHEMES.get(name);
  return scheme && "open" in scheme ? scheme.loadReader?.() : undefined;
}
