import { randomUUID } from "node:crypto";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { cellText, type Frame } from "../../../src/data/frame.js";
import { messageOf, UndueError } from "../../../src/errors.js";
import type { Cell } from "../../rows/table.js";
import type { InputFile } from "../format.js";
import { tokenize, WHOLE_LINES } from "../text/tokenize.js";

/** The length of text that waits in memory. */
const HELD_LENGTH = 1 << 20;

/** Lines of JSON in the run's temporary folder, for rows that cannot be asked for twice. */
export class RowSpool {
  private readonly path: string;
  private held = "";

  constructor(
    folder: string,
    private readonly origin: string,
  ) {
    this.path = join(folder, `rows-${randomUUID()}`);
  }

  add(line: string): void {
    this.held += `${line}\n`;
    if (this.held.length >= HELD_LENGTH) this.file();
  }

  /** A file with every line so far. */
  file(): InputFile {
    const { path, origin } = this;
    try {
      appendFileSync(path, this.held, { mode: 0o600 });
    } catch (cause) {
      const message = `${origin} could not be kept in a temporary file (${messageOf(cause)}). Check the room in TMPDIR.`;
      throw new UndueError("RUN_FAILED", message, { file: origin }, { cause });
    }
    this.held = "";
    return { path, origin };
  }

  /** The rows, where each line is an array of cells. */
  async *batches(): AsyncGenerator<Cell[][]> {
    for await (const line of tokenize(this.file(), WHOLE_LINES, { offset: 0, line: 1 })) {
      const rows: Cell[][] = [];
      while (line.next()) rows.push(JSON.parse(line.text(0)) as Cell[]);
      yield rows;
    }
  }

  /**
   * Takes the last column off each frame, and keeps it. A database gives the whole row there, since a second query
   * might give other rows, or the same in another order.
   */
  async *takingLastColumn(frames: AsyncIterable<Frame>): AsyncGenerator<Frame> {
    for await (const { rows, columns } of frames) {
      for (let row = 0; row < rows; row++) this.add(cellText(columns[columns.length - 1], row)!);
      yield { rows, columns: columns.slice(0, -1) };
    }
  }
}
