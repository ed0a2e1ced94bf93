import { isUtf8 } from "node:buffer";
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from "yaml";
import { utf16Of } from "../../connectors/sources/text/encoding-label.js";
import { messageOf, UndueError } from "../../src/errors.js";

export type KeyPath = readonly (string | number)[];

/** Everything that is wrong with a config file. Each problem starts with the file and the line. */
export class ConfigError extends UndueError {
  constructor(
    file: string,
    readonly problems: string[],
  ) {
    super("BAD_OPTION", problems.join("\n"), { file });
  }
}

/** A parsed YAML file that knows where each value was written, and collects the problems found in it. */
export class ConfigDocument {
  readonly value: unknown;
  private readonly lines = new LineCounter();
  private readonly root: unknown;
  private readonly problems = new Map<string, number>();

  constructor(
    readonly file: string,
    bytes: Buffer,
  ) {
    const wide = utf16Of(bytes.subarray(0, 16));
    const text = new TextDecoder(wide ?? "utf-8").decode(bytes).replace(/\r(?!\n)/g, "\n");
    if (text.includes("\0")) this.add(1, "this is not UTF-8 or UTF-16 text. Save the file as UTF-8.");
    this.throwProblems();
    // Pretty errors would quote the line, which may hold a password.
    const document = parseDocument(text, { lineCounter: this.lines, prettyErrors: false, merge: true });
    const remedy = /(^ *|:)\u00a0|^ *\t/m.test(text)
      ? "Indent and part with plain spaces: the file has tabs or no-break spaces."
      : "Check indents and quotes.";
    for (const { pos, message } of [...document.errors, ...document.warnings])
      this.add(this.lines.linePos(pos[0]).line, `this is not valid YAML: ${message}. ${remedy}`);
    // A guess at the code page could leave a filter that matches nothing. In a comment such bytes do no harm.
    if (wide || !isUtf8(bytes))
      visit(document, {
        Scalar: (_, { value, range }) => {
          if (typeof value === "string" && value.includes("\ufffd"))
            this.add(this.lines.linePos(range?.[0] ?? 0).line, "this is not UTF-8 text. Save the file as UTF-8.");
        },
      });
    this.throwProblems();
    this.root = document.contents;
    try {
      this.value = document.toJS();
    } catch (error) {
      this.add(1, `this is not valid YAML: ${messageOf(error)}. Quote a value that starts with *.`);
    }
    this.throwProblems();
  }

  /** The line of a key or an item or, if it is not written out, of the nearest thing that holds it. */
  lineOf(path: KeyPath): number {
    let node = this.root;
    let offset = 0;
    for (const step of path) {
      const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
      const found = isSeq(node) ? node.items[Number(step)] : pair?.key;
      if (!isNode(found)) break;
      offset = found.range?.[0] ?? offset;
      node = pair ? pair.value : found;
    }
    return Math.max(1, this.lines.linePos(offset).line);
  }

  report(path: KeyPath, problem: string): void {
    this.add(this.lineOf(path), problem);
  }

  throwProblems(): void {
    const ordered = [...this.problems].sort(([, a], [, b]) => a - b).map(([text]) => text);
    if (ordered.length > 0) throw new ConfigError(this.file, ordered);
  }

  private add(line: number, problem: string): void {
    this.problems.set(`${this.file}:${line}: ${problem}`, line);
  }
}
