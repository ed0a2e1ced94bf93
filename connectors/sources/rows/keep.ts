import type { SourceContext } from "../../../src/data/source.js";
import type { RowTable } from "../../rows/table.js";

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
