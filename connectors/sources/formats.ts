import { isArrow } from "./arrow/signature.js";
import { isDuckdb } from "./duckdb/signature.js";
import type { Format } from "./format.js";
import { isParquet } from "./parquet/signature.js";

interface FormatEntry {
  /** In lower case, with the dot. */
  extensions: string[];
  /** Whether a file's first bytes show this format. A signature overrules an extension. */
  signature?: (head: Buffer) => boolean;
  /** A format loads on first use, since DuckDB and Arrow take longer to import than a small check takes to run. */
  load: () => Promise<Format>;
}

const ENTRIES = {
  parquet: { extensions: [".parquet", ".parq", ".pq"], signature: isParquet, load: () => import("./parquet/index.js") },
  arrow: {
    extensions: [".arrow", ".arrows", ".feather", ".ipc"],
    signature: isArrow,
    load: () => import("./arrow/index.js"),
  },
  csv: { extensions: [".csv"], load: () => import("./csv/index.js") },
  tsv: { extensions: [".tsv", ".tab"], load: () => import("./csv/index.js") },
  ndjson: { extensions: [".ndjson", ".jsonl"], load: () => import("./ndjson/index.js") },
  duckdb: { extensions: [".duckdb"], signature: isDuckdb, load: () => import("./duckdb/index.js") },
  xlsx: { extensions: [".xlsx", ".xlsm"], load: () => import("./xlsx/index.js") },
} satisfies Record<string, FormatEntry>;

export type FormatName = keyof typeof ENTRIES;

/** Every file format. Detection, the option `format` and the readers of partitions all come from this table. */
export const FORMATS: Record<FormatName, FormatEntry> = ENTRIES;

export const FORMAT_NAMES = Object.keys(FORMATS) as FormatName[];

export const isFormatName = (name: string): name is FormatName => Object.hasOwn(FORMATS, name);
