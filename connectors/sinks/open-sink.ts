import { extname } from "node:path";
import { quoted, UndueError } from "../../src/errors.js";
import { ndjsonSink } from "./ndjson.js";
import type { Sink } from "./sink.js";

const BY_EXTENSION: Partial<Record<string, (path: string) => Sink>> = {
  ".ndjson": ndjsonSink,
  ".jsonl": ndjsonSink,
};

/** Devices and descriptors have no extension to choose by. */
const DEVICE = /^\/dev\/(null|stdout|stderr|fd\/\d+)$/;

/** The sink for records that a destination's extension names. `-` is NDJSON on standard output. */
export function openSink(destination: string): Sink {
  if (destination === "-") return ndjsonSink(process.stdout);
  const sink = DEVICE.test(destination) ? ndjsonSink : BY_EXTENSION[extname(destination).toLowerCase()];
  if (sink) return sink(destination);
  throw new UndueError(
    "BAD_OPTION",
    `the name ${quoted(destination)} does not say what format to write. ` +
      `End it with ${Object.keys(BY_EXTENSION).join(" or ")}, or use - for standard output.`,
  );
}
