import type { ColumnKind } from "../../src/data/arrow.js";
import type { ColumnRequest, PartitionReader, SourceContext, SourcePartition } from "../../src/data/source.js";
import type { SourceOptions } from "./options.js";

export type FormatName = NonNullable<SourceOptions["format"]>;

/** A regular file. `path` is absolute; `origin` is how messages name it. */
export interface InputFile {
  path: string;
  origin: string;
}

export interface OpenContext extends SourceContext {
  options: SourceOptions;
  /** The names of the columns in use, by which a header is told from the titles above it. */
  wanted: string[];
  warn: (message: string) => void;
}

/** An input whose header has been read. */
export interface OpenInput {
  origin: string;
  names: string[];
  /** What else to try when a column is not among the names. */
  hint?: string;
  isDatabase?: boolean;
  /** Studies the requested columns, which lie at `positions` among `names`. */
  survey(requests: ColumnRequest[], positions: number[], signal: AbortSignal): Survey | Promise<Survey>;
}

export interface Survey {
  /** What each requested column holds in this input. */
  kinds: ColumnKind[];
  /** Set when the format stores no types, so that any column can be read as text if another file needs it so. */
  untyped?: boolean;
  /** `agreed` is what each column holds over all the inputs. */
  partitions(agreed: ColumnKind[]): SourcePartition[];
}

/** What a file format provides. Its partitions carry its name as their `reader`. */
export interface Format {
  open: (file: InputFile, context: OpenContext) => Promise<OpenInput>;
  /** Absent if the format has only local partitions. */
  read?: PartitionReader;
}

/** The number of rows at which a partition is closed: enough to repay a query, few enough to share among threads. */
export const PARTITION_ROWS = 120_000;

/** Each format loads on first use, since DuckDB and Arrow take longer to import than a small check takes to run. */
export const FORMATS: Record<FormatName, () => Promise<Format>> = {
  parquet: () => import("./parquet/index.js"),
  arrow: () => import("./arrow/index.js"),
  csv: () => import("./csv/index.js"),
  tsv: () => import("./csv/index.js"),
  ndjson: () => import("./ndjson/index.js"),
  duckdb: () => import("./duckdb/index.js"),
};

export function isFormatName(name: string): name is FormatName {
  return Object.hasOwn(FORMATS, name);
}

/** Consecutive blocks (row groups, record batches) that make one partition. */
export interface Run {
  first: number;
  blocks: number;
  rowsBefore: number;
  rows: number;
}

export function runsOf(blockRows: readonly number[]): Run[] {
  const runs: Run[] = [];
  // A query costs more the more blocks its file has, so a large file gets larger partitions.
  const total = blockRows.reduce((sum, rows) => sum + rows, 0);
  const enough = Math.min(8 * PARTITION_ROWS, Math.max(PARTITION_ROWS, total / 48));
  let rowsBefore = 0;
  blockRows.forEach((rows, first) => {
    const last = runs.at(-1);
    if (last && last.rows < enough) {
      last.blocks++;
      last.rows += rows;
    } else runs.push({ first, blocks: 1, rowsBefore, rows });
    rowsBefore += rows;
  });
  return runs.filter((run) => run.rows > 0);
}
