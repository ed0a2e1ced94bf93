import type { PartitionReader } from "../../src/data/source.js";
import { quoted, UndueError } from "../../src/errors.js";
import { FORMATS, isFormatName } from "./formats.js";
import { HIVE_READER, hiveReader } from "./hive.js";

/** Reads a portable partition, on any thread, loading only the reader that it names. */
export const readPartition: PartitionReader = async function* (partition, requests) {
  const { reader, origin } = partition;
  if (reader === HIVE_READER) {
    yield* hiveReader(readPartition)(partition, requests);
    return;
  }
  const read = isFormatName(reader) ? (await FORMATS[reader].load()).read : undefined;
  if (!read) {
    const message = `${origin} asks for the unknown reader ${quoted(reader)}. Give its partitions a read() method.`;
    throw new UndueError("BAD_OPTION", message, { file: origin });
  }
  yield* read(partition, requests);
};
