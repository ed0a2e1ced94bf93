import type { ColumnKind } from "../../src/data/arrow.js";
import type { ColumnRequest, PartitionReader, SourcePartition } from "../../src/data/source.js";
import type { ByteReader } from "./byte-reader.js";
import type { ReadOptions } from "./read-options.js";
import type { KeepingContext, WholeRows } from "./rows/keep.js";

/** A regular file. `path` is absolute; `origin` is how messages name it. */
export interface InputFile {
  path: string;
  origin: string;
}

/** A column in the schema of a table that is made of files. */
export interface DeclaredColumn {
  name: string;
  isText: boolean;
  /** Its value in a file that lacks it: that of the partition, or null if the file is older than the column. */
  text: string | null;
}

export interface OpenContext extends KeepingContext {
  options: ReadOptions;
  /** The names of the columns in use. They help to find a header that has title lines above it. */
  wanted: string[];
  warn: (message: string) => void;
}

/** An input whose header has been read. */
export interface OpenInput {
  origin: string;
  names: string[];
  /** What else to try when a column is not among the names. */
  hint?: string;
  /** Set when the options `table` and `query` apply to the input. */
  isDatabase?: boolean;
  /** Set when the option `sheet` applies to the input. */
  hasSheets?: boolean;
  /** What a table's log says of the columns. It takes the place of the names of folders. */
  declared?: DeclaredColumn[];
  /** Studies the requested columns, which lie at `positions` among `names`. */
  survey(requests: ColumnRequest[], positions: number[], signal: AbortSignal): Survey | Promise<Survey>;
}

/** What an input holds in the requested columns, and how it divides into partitions. */
export interface Survey {
  /** What each requested column holds in this input. */
  kinds: ColumnKind[];
  /** The sign of currency or percent on the numbers of each requested column, where there is one. */
  units?: (string | undefined)[];
  /** Set when the format stores no types, so that any column can be read as text if another file needs it so. */
  untyped?: boolean;
  /** `agreed` is what each column holds over all the inputs. */
  partitions(agreed: ColumnKind[]): SourcePartition[];
  /** The rows of those partitions with all their columns, once they have been read. Needed if there is a `keeper`. */
  wholeRows?: WholeRows;
}

/** Standard input or a named pipe, which can be read only once. */
export interface Pipe {
  origin: string;
  bytes: ByteReader;
  /** The first bytes, which `bytes` has not consumed. */
  head: Buffer;
  close: () => void;
}

/** What a file format's module exports. Its portable partitions carry the format's name as their `reader`. */
export interface Format {
  open: (file: InputFile, context: OpenContext) => Promise<OpenInput>;
  /** Reads a pipe as its bytes arrive. If this is absent or gives null, the pipe is saved to a file for `open`. */
  openPipe?: (pipe: Pipe, context: OpenContext) => Promise<OpenInput | null>;
  /** Reads a portable partition, on any thread. Absent if the format has only local partitions. */
  read?: PartitionReader;
}
