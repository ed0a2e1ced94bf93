import { open } from "node:fs/promises";
import { quoted } from "../../../src/errors.js";
import type { InputFile, OpenContext } from "../format.js";
import { unreadable } from "../unreadable.js";
import type { Header } from "./header.js";

const TAIL_BYTES = 1 << 18;
const TOTAL =
  /^((grand|sub)[ -]?)?(totals?|totale|totaal|totalt|sum|summe|gesamt|gesamtergebnis|total général|итого|合计|合計)\s*:?$/i;

/** The byte offset at which the data rows end: before `--footer` lines, a row of totals or a closing code fence. */
export async function findEnd(
  file: InputFile,
  { body, delimiter, width }: Header,
  { options, warn }: OpenContext,
): Promise<number> {
  const { from, tail } = await readTail(file.path, body.offset);
  const cellsOf = (line: string): string[] =>
    Buffer.from(line, "latin1")
      .toString()
      .split(delimiter)
      .map((cell) => cell.replaceAll('"', "").trim())
      .filter(Boolean);
  // The last lines that hold something, latest first.
  const lines: { offset: number; label: string; text: string }[] = [];
  for (const { 0: text, index } of [...tail.matchAll(/[^\r\n]+/g)].reverse()) {
    const label = cellsOf(text).at(0);
    if (label !== undefined && lines.push({ offset: from + index, label, text }) > (options.footer ?? 1000)) break;
  }
  if (options.footer !== undefined) {
    if (options.footer >= lines.length && from > body.offset)
      throw unreadable(file.origin, "has a footer of over 256 KB by --footer. Remove those lines from the file.");
    return options.footer === 0 ? Infinity : (lines.at(options.footer - 1)?.offset ?? body.offset);
  }
  const fence = lines[0]?.text.trim() === "```" ? lines.shift() : undefined;
  const [last, ...earlier] = lines;
  // An odd number of quotes is the end of a field that began on an earlier line.
  if (lines.length < 2 || width < 2 || !TOTAL.test(last.label) || last.text.split('"').length % 2 === 0)
    return fence?.offset ?? Infinity;
  const label = quoted(last.label);
  if (earlier.some((line) => line.label === last.label)) {
    warn(`Several rows of ${file.origin} start with ${label}, and are read as data. Remove them if they are totals.`);
    return fence?.offset ?? Infinity;
  }
  warn(
    `The last row of ${file.origin} starts with ${label}, so it is left out as a row of totals. Give --footer 0 to keep it.`,
  );
  return last.offset;
}

/** As Latin-1, so that an index into the text is a byte offset. */
async function readTail(path: string, earliest: number): Promise<{ from: number; tail: string }> {
  const handle = await open(path);
  try {
    const { size } = await handle.stat();
    const from = Math.max(earliest, size - TAIL_BYTES);
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(size - from), 0, size - from, from);
    return { from, tail: buffer.toString("latin1", 0, bytesRead) };
  } finally {
    await handle.close();
  }
}
