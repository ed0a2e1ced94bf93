import type { Source } from "../../connectors/index.js";
import { combined } from "../../connectors/rows/combine.js";
import type { RowTable } from "../../connectors/rows/table.js";
import { openRowFile, type RowFile } from "../../connectors/sinks/rows/file.js";
import type { RowDatabase } from "../../connectors/sinks/rows/postgres.js";
import { cancelled } from "../../src/execution/index.js";
import { SuspectRows, type Suspects } from "../../src/host.js";
import { KeptInput } from "./kept-input.js";
import type { Places, Side } from "./places.js";
import { ALL_ROWS, sideOf, type Share } from "./sides.js";

/** Writes an audit's suspect rows and its clean rows: both, or neither. */
export class Handover {
  readonly input: KeptInput;
  private readonly suspects: Suspects[] = [];
  private readonly files: { side: Side; file: RowFile }[] = [];
  private database?: RowDatabase;
  private share = ALL_ROWS;

  constructor(
    private readonly places: Places,
    temporaryFolder: () => string,
    private readonly signal: AbortSignal,
  ) {
    this.input = new KeptInput(temporaryFolder, async (tables) => this.database?.probe(tables));
  }

  /** Called before any data is read, so that a bad destination fails early. */
  async open(): Promise<void> {
    for (const { side, path } of this.places.files) this.files.push({ side, file: await openRowFile(path) });
    if (this.places.tables.length === 0) return;
    const { RowDatabase } = await import("../../connectors/sinks/rows/postgres.js");
    this.database = new RowDatabase(this.places.tables, this.signal);
    await this.database.probe();
  }

  /** Takes a source in place of all before it, as when a state has to be rebuilt. Gives what is to be read. */
  restart(source: Source): Source {
    this.input.clear();
    this.share = ALL_ROWS;
    return this.input.passing(source) as Source;
  }

  takeOnly(share: Share): void {
    this.share = share;
  }

  readonly onSuspects = (suspects: Suspects[]): void => {
    for (const each of suspects) this.suspects.push(each);
  };

  /** Reads the input again, and writes and commits each side. If it rejects, every place is as it was. */
  async commit(): Promise<void> {
    try {
      await this.input.verify();
      // A change to a file explains whatever else went wrong in reading it.
      await this.write().finally(() => this.input.verify());
      this.signal.throwIfAborted();
      // A file's commit can be taken back and a database's cannot, so that comes last.
      for (const { file } of this.files) await file.commit();
      await this.database?.commit();
    } catch (error) {
      await this.abort();
      throw this.signal.aborted ? cancelled() : error;
    }
    await Promise.allSettled(this.files.splice(0).map(({ file }) => file.release()));
  }

  async abort(): Promise<void> {
    this.database?.close();
    await Promise.allSettled(this.files.splice(0).map(({ file }) => file.abort()));
  }

  private async write(): Promise<void> {
    const tables = await this.input.tables(this.signal);
    const suspects = new SuspectRows(this.suspects);
    const rowsOf = (side: Side, asWritten: boolean): RowTable =>
      sideOf(combined(tables, asWritten), side, suspects, this.share);
    for (const { side, file } of this.files) await file.write((asWritten) => rowsOf(side, asWritten), this.signal);
    for (const place of this.places.tables) await this.database?.write(place, rowsOf(place.side, false));
  }
}
