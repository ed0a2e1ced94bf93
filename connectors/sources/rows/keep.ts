import { randomUUID } from "node:crypto";
import { appendFileSync } from "node:fs";
import { stat } from "node:fs/promises";
import { join } from "node:path";
import { cellText, type Frame } from "../../../src/data/frame.js";
import type { SourceContext } from "../../../src/data/source.js";
import { messageOf, UndueError } from "../../../src/errors.js";
import type { Cell, RowTable } from "../../rows/table.js";
import type { InputFile } from "../format.js";
import { tokenize, WHOLE_LINES } from "../text/tokenize.js";
import { unreadable } from "../unreadable.js";

/** Gives the rows that a check has read from one input, in the same order, with all their columns. */
export type WholeRows = (signal: AbortSignal) => Promise<RowTable[]>;

/** What a source tells, as it is planned, to a run that will want the whole rows afterwards. */
export interface Keeper {
  /** Called for each input, in order. */
  add(rows: WholeRows): void;
  /** Takes a test that rejects if an input is no longer what the check read. */
  watch(verify: () => Promise<void>): void;
  /** Names the database tables that the source reads, which no output may replace. */
  protect(tables: string[]): void;
}

export interface KeepingContext extends SourceContext {
  keeper?: Keeper;
}

/** Notes the state of a file. What it returns rejects once the file has changed. */
export async function watchFile({ path, origin }: InputFile): Promise<() => Promise<void>> {
  const version = (): Promise<string> =>
    stat(path, { bigint: true }).then(
      ({ ino, size, mtimeNs, ctimeNs }) => [ino, size, mtimeNs, ctimeNs].join(),
      () => "gone",
    );
  const first = await version();
  return async () => {
    if ((await version()) === first) return;
    throw unreadable(origin, "changed during the audit, so no rows were written. Run it again when it is complete.");
  };
}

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
