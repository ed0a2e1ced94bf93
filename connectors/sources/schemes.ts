import { postgresSource } from "./postgres/index.js";
import { httpScheme } from "./remote/http.js";
import { s3Scheme } from "./remote/s3/index.js";
import type { FileScheme, RowScheme, Scheme } from "./scheme.js";

/** Every URL scheme that can be read. All runs load these modules, so each imports its client library on first use. */
export const SCHEMES = new Map<string, Scheme>([
  ["http", httpScheme],
  ["https", httpScheme],
  ["s3", s3Scheme],
  ["postgres", { open: postgresSource }],
  ["postgresql", { open: postgresSource }],
]);

/** A location that does not start with a known scheme and `://` is a local path. */
function schemeOf(location: string): Scheme | undefined {
  const [, name = ""] = /^([a-z][a-z\d+.-]*):\/\//i.exec(location) ?? [];
  return SCHEMES.get(name.toLowerCase());
}

export function fileSchemeOf(location: string): FileScheme | undefined {
  const scheme = schemeOf(location);
  return scheme && "fetch" in scheme ? scheme : undefined;
}

export function rowSchemeOf(location: string): RowScheme | undefined {
  const scheme = schemeOf(location);
  return scheme && "open" in scheme ? scheme : undefined;
}
