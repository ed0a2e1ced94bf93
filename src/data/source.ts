import { quoted, suggestion, UndueError } from "../errors.js";
import type { Frame } from "./frame.js";

/**
 * A column that a check needs. A `value` arrives as numbers, or as text if that is what it holds. A `label`
 * (a key) must lose nothing: `007` and 64-bit integers arrive as text, though exact numbers may stay numbers.
 */
export interface ColumnRequest {
  name: string;
  as: "value" | "label";
}

export interface SourceContext {
  signal: AbortSignal;
  /** A private folder that is removed when the run ends. */
  temporaryFolder(): string;
  warn(message: string): void;
  /** Only rows whose `column` is above `value` will be used. A source may leave out the others, if it says how many. */
  after?: { column: string; value: number; passedOver(rows: number): void };
  /** Says early that this many bytes are to be read, so that threads can start while the source is planned. */
  foresee?(bytes: number): void;
  /** Takes a test, to be run once the partitions have been read, that rejects if the input has changed meanwhile. */
  watch?: (confirm: () => Promise<void>) => void;
  /** Given by a run that may plan a source again. The source notes its version here, and refuses to give another. */
  versions?: Map<string, string>;
}

interface PartitionPlace {
  /** The file, table or URL that messages name. It holds no secret. */
  origin: string;
  /** How many of the origin's data rows come before this partition. */
  rowsBefore: number;
  /** Its number of rows, or a guess. It decides whether threads start and drives the progress bar. */
  expectedRows?: number;
  /** @internal Set if `expectedRows` is exact, so that later rows can be numbered without reading these. */
  isCounted?: boolean;
}

/** A partition that any thread or process can read: plain data, for the reader of that name. */
export interface PortablePartition<Locator = unknown> extends PartitionPlace {
  reader: string;
  locator: Locator;
}

/** A partition that only the thread that planned it can read, once. */
export interface LocalPartition extends PartitionPlace {
  read(): AsyncIterable<Frame>;
}

/** A frame has one column a request, in their order, and every data row of the partition, in its order. */
export type SourcePartition = PortablePartition | LocalPartition;

export type PartitionReader = (partition: PortablePartition, requests: ColumnRequest[]) => AsyncIterable<Frame>;

/** Somewhere that rows come from. A check reads each partition once. */
export interface Source {
  readonly kind: "source";
  /** For messages. It holds no secret. */
  readonly name: string;
  /** Checks that the columns exist and agree throughout, and lists the partitions in input order. */
  plan(requests: ColumnRequest[], context: SourceContext): Promise<SourcePartition[]>;
  /**
   * Lists the columns, so that a model can be chosen from them. `wanted` are those that the user has named. From then
   * until `context.signal` aborts, the source must give the same rows each time that it is planned.
   */
  columns?(wanted: string[], context: SourceContext): Promise<string[]>;
}

const loose = (name: string): string => name.normalize("NFC").trim().toLowerCase();

/** The position of a column: by its exact name or, failing that, the one name that differs by case or spaces. */
export function findColumn(name: string, available: readonly string[], origin: string): number {
  const exact = available.filter((other) => other === name);
  const matches = exact.length > 0 ? exact : available.filter((other) => loose(other) === loose(name));
  if (matches.length === 1) return available.indexOf(matches[0]);
  const problem =
    matches.length === 0
      ? `is not in ${origin}. ${suggestion(name, available)}`
      : `matches ${matches.length} columns of ${origin}. Give them different names.`;
  throw new UndueError("UNKNOWN_COLUMN", `column ${quoted(name)} ${problem}`, { file: origin, column: name });
}
