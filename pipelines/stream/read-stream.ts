import { ByteReader } from "../../connectors/sources/byte-reader.js";
import { UndueError } from "../../src/errors.js";
import { parsedJson, type Rows } from "../../src/host.js";

const LONGEST_LINE = 16 << 20;
const STRING_OR_LONG_INTEGER = /"(?:[^"\\]|\\.)*"|(?<![\d.eE+-])-?\d{16,}(?![\d.eE])/g;

/** A line that is not JSON keeps its place, to be reported under its row number. Long ids keep their digits. */
function rowOf(line: string): unknown {
  const exact = /:\s*-?\d{16}/.test(line)
    ? line.replace(STRING_OR_LONG_INTEGER, (token) => (token.startsWith('"') ? token : `"${token}"`))
    : line;
  return parsedJson(exact) ?? null;
}

async function* ndjsonRows(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Rows> {
  const decoder = new TextDecoder();
  let rest = "";
  for await (const chunk of chunks) {
    const lines = decoder.decode(chunk, { stream: true }).split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? "";
    // What is kept of an endless line cannot parse, so it is reported as one bad row.
    if (rest.length > LONGEST_LINE) rest = "!";
    yield lines.filter((line) => line.trim() !== "").map(rowOf);
  }
  if (rest.trim() !== "") yield [rowOf(rest)];
}

/** Arrow IPC or NDJSON, told apart by the first bytes, and handed on as it arrives. */
export async function* readStream(input: AsyncIterable<Uint8Array>): AsyncGenerator<Rows> {
  const bytes = new ByteReader(input);
  const head = (await bytes.peek(4)).toString("latin1");
  if (head === "\xff\xff\xff\xff") {
    const { openBatches } = await import("../../connectors/sources/arrow/stream.js");
    yield* await openBatches(bytes, "standard input");
  } else if (head === "PAR1" || head === "ARRO" || head.startsWith("\x1f\x8b"))
    throw new UndueError(
      "UNREADABLE_INPUT",
      "standard input is a file format. Send an Arrow IPC stream or plain NDJSON.",
    );
  else yield* ndjsonRows(bytes.rest());
}
