import type { PartitionReader, Source } from "../../src/data/source.js";
import type { FoundInput } from "./find-inputs.js";
import type { ReadOptions } from "./read-options.js";
import type { RemoteFile } from "./remote/download.js";
import type { Transfer } from "./remote/request.js";

/** Downloads a file to the run's temporary folder. A `member` was found in a folder, and may not be data. */
export type Save = (file: RemoteFile, type: "file" | "member") => Promise<FoundInput>;

export interface FetchedInput {
  /** The same for every mention of one file, so that it is read once. It is never shown, and may hold a secret. */
  identity: string;
  input: FoundInput;
}

/** A URL scheme that names files. They are downloaded, then read like local files, in any format. */
export interface FileScheme {
  /** How messages name a URL: without its secrets. Throws if the URL is malformed. */
  shown(url: string): string;
  /** Downloads the files that a URL names, and lists them in input order. */
  fetch(url: string, transfer: Transfer, save: Save): Promise<FetchedInput[]>;
}

/** A URL scheme of a system that gives rows, such as a database. */
export interface RowScheme {
  /** Gets every location of the check, whatever its scheme, and refuses those that it cannot combine. */
  open(locations: readonly string[], options: ReadOptions): Source;
  /** Loads the reader of portable partitions, which carry the scheme's name as their `reader`, if it makes any. */
  loadReader?(): Promise<PartitionReader>;
}

export type Scheme = FileScheme | RowScheme;
