import { extname } from "node:path";
import { quoted, UndueError } from "../../src/errors.js";
import { arrowSink } from "./arrow.js";
import { csvSink } from "./csv.js";
import { ndjsonSink } from "./ndjson.js";
import { isUrl } from "./output.js";
import { parquetSink } from "./parquet.js";
import { SINK_SCHEMES, sinkSchemeOf, type SinkOptions } from "./schemes.js";
import type { Sink } from "./sink.js";

/** Every file format that records can be written in. */
const BY_EXTENSION: Partial<Record<string, (path: string) => Sink>> = {
  ".ndjson": ndjsonSink,
  ".jsonl": ndjsonSink,
  ".parquet": parquetSink,
  ".arrow": (path) => arrowSink(path, "file"),
  ".feather": (path) => arrowSink(path, "file"),
  ".arrows": (path) => arrowSink(path, "stream"),
  ".csv": (path) => csvSink(path, ","),
  ".tsv": (path) => csvSink(path, "\t"),
};

/** Devices and descriptors have no extension to choose by. */
const DEVICE = /^\/dev\/(null|stdout|stderr|fd\/\d+)$/;

/** The sink for records that a destination's extension or URL names. `-` is NDJSON on standard output. */
export function openSink(destination: string, options: SinkOptions = {}): Sink {
  if (destination === "-") return ndjsonSink(process.stdout);
  const scheme = sinkSchemeOf(destination);
  if (scheme) return scheme.open(destination, options);
  if (isUrl(destination)) {
    const choices = SINK_SCHEMES.map(({ shown }) => shown).join(", ");
    throw new UndueError(
      "BAD_OPTION",
      `cannot write to a URL that starts with ${destination.split(":")[0]}:. Use ${choices} or a file.`,
    );
  }
  const sink = DEVICE.test(destination) ? ndjsonSink : BY_EXTENSION[extname(destination).toLowerCase()];
  if (sink) return sink(destination);
  // This may be a webhook's URL that lacks its scheme. That is a secret, so the message does not quote it.
  const named = /[/?@]/.test(destination) ? "an output's name" : `the name ${quoted(destination)}`;
  throw new UndueError(
    "BAD_OPTION",
    `${named} does not say what format to write. ` +
      `End it with ${Object.keys(BY_EXTENSION).join(", ")}, give a whole URL, or use - for standard output. ` +
      "A check writes its report to .html.",
  );
}
