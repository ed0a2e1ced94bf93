import { appendFileSync, createReadStream, mkdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf, UndueError } from "../../src/errors.js";
import { keepFresh, ownedName } from "../leftovers.js";

/** The length of text that is held in memory, so that most checks never touch the disk. */
const HELD_LENGTH = 1 << 20;

/** Values kept as lines of JSON, to be read again. Writes are synchronous, so none can outlive `remove`. */
export class Spool {
  private held = "";
  private folder?: string;
  private letGo?: () => void;

  add(value: object): void {
    this.addLines(`${JSON.stringify(value)}\n`);
  }

  addLines(text: string): void {
    this.held += text;
    if (this.held.length >= HELD_LENGTH) this.file();
  }

  /** A file with every line so far. Anything else put in its folder is removed with it. */
  file(): string {
    try {
      this.folder ??= this.newFolder();
      const path = join(this.folder, "spool.ndjson");
      appendFileSync(path, this.held);
      this.held = "";
      return path;
    } catch (cause) {
      const message = `cannot write temporary data to ${tmpdir()}: ${messageOf(cause)}. Free some space, or set TMPDIR.`;
      throw new UndueError("DELIVERY_FAILED", message, {}, { cause });
    }
  }

  private newFolder(): string {
    const folder = join(tmpdir(), ownedName());
    mkdirSync(folder, { mode: 0o700 });
    this.letGo = keepFresh(folder);
    return folder;
  }

  /** The lines, in order, a batch at a time. */
  async *lines(): AsyncIterable<string[]> {
    const pieces = this.folder
      ? createReadStream(this.file(), { encoding: "utf8", highWaterMark: HELD_LENGTH })
      : [this.held];
    let rest = "";
    for await (const piece of pieces as AsyncIterable<string>) {
      const lines = (rest + piece).split("\n");
      rest = lines.pop() ?? "";
      if (lines.length > 0) yield lines;
    }
  }

  remove(): void {
    this.letGo?.();
    if (this.folder) rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
    this.folder = undefined;
    this.held = "";
  }
}
