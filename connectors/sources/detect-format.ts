import { extname } from "node:path";
import { FORMAT_NAMES, FORMATS, type FormatName } from "./formats.js";

export const isGzip = (head: Buffer): boolean => head[0] === 0x1f && head[1] === 0x8b;

/** Guesses the format of an input that has no known extension. Zero bytes are dropped, so that UTF-16 matches too. */
export function textFormat(head: Buffer): FormatName {
  if (head.toString("latin1", 0, 4) === "PK\x03\x04") return "xlsx";
  const text = head.toString("latin1").replaceAll("\0", "");
  return /^[\x80-\xff]{0,3}\s*(\[\s*)?\{\s*("|\}|$)/.test(text) ? "ndjson" : "csv";
}

/** The format that the first bytes show or, failing that, the name. */
export function detectFormat(head: Buffer, name: string): FormatName | undefined {
  const extension = extname(name.replace(/\.gz(ip)?$/i, "")).toLowerCase();
  return (
    FORMAT_NAMES.find((format) => FORMATS[format].signature?.(head)) ??
    FORMAT_NAMES.find((format) => FORMATS[format].extensions.includes(extension))
  );
}
