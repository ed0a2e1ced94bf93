import { posix } from "node:path";
import { unescape } from "node:querystring";
import type { UndueError } from "../../../src/errors.js";
import type { DeclaredColumn, InputFile } from "../format.js";
import { readFailure, unreadable } from "../unreadable.js";
import { readActions, type Action } from "./actions.js";
import { logFiles } from "./log-files.js";

/** The folder `_delta_log` of a table, wherever it is stored. */
export interface DeltaLog {
  /** How messages name the table. */
  table: string;
  names: string[];
  /** Makes a file of that folder, or of one below it, available locally. */
  fetch(name: string): InputFile | Promise<InputFile>;
}

/** The files of a table's latest version, by their paths below it, each with what the log says of its columns. */
export type Snapshot = Map<string, DeclaredColumn[]>;

/** Reader features that change nothing here, or that are refused only where they are in use. */
const KNOWN_FEATURES =
  /^(columnMapping|deletionVectors|timestampNtz|v2Checkpoint|vacuumProtocolCheck|(typeWidening|variantType|variantShredding)(-preview)?)$/;

interface Replay extends Pick<Action, "protocol" | "metaData"> {
  files: Map<string, NonNullable<Action["add"]>>;
}

async function replay(log: DeltaLog): Promise<Replay> {
  const state: Replay = { files: new Map() };
  async function apply(name: string, isCommit: boolean): Promise<void> {
    // A commit may remove and add one path, in either order, to change its deletion vector.
    const added: Replay["files"] = new Map();
    for await (const { add, remove, sidecar, protocol, metaData } of readActions(await log.fetch(name))) {
      if (add?.path) {
        const { path, partitionValues, deletionVector } = add;
        added.set(unescape(path), { path, partitionValues, deletionVector });
      }
      if (remove?.path && isCommit) state.files.delete(unescape(remove.path));
      if (sidecar?.path) await apply(`_sidecars/${posix.basename(unescape(sidecar.path))}`, false);
      if (protocol?.minReaderVersion) state.protocol = protocol;
      if (metaData?.schemaString) state.metaData = metaData;
    }
    for (const [path, add] of added) state.files.set(path, add);
  }
  const { checkpoint, commits } = logFiles(log.names, log.table);
  for (const name of checkpoint) await apply(name, false);
  for (const name of commits) await apply(name, true);
  return state;
}

function fieldsOf(schema: string, table: string): { name: string; isText: boolean }[] {
  try {
    const { fields } = JSON.parse(schema) as { fields: { name: string; type: unknown }[] };
    return fields.map(({ name, type }) => ({ name, isText: type === "string" }));
  } catch (error) {
    throw readFailure(table, "a Delta Lake table", error);
  }
}

export async function readSnapshot(log: DeltaLog): Promise<Snapshot> {
  const { files, protocol, metaData } = await replay(log);
  const unsupported = (what: string, remedy = "Export the table as plain Parquet."): UndueError =>
    unreadable(log.table, `is a Delta Lake table with ${what}, which undue cannot read. ${remedy}`);
  if (!protocol || !metaData) throw unsupported("no protocol or no schema in its log", "Copy all of _delta_log again.");
  if (protocol.minReaderVersion > 3) throw unsupported(`reader version ${protocol.minReaderVersion}`);
  const unknown = protocol.readerFeatures?.find((feature) => !KNOWN_FEATURES.test(feature));
  if (unknown) throw unsupported(`the feature ${unknown}`);
  if ((metaData.configuration?.["delta.columnMapping.mode"] ?? "none") !== "none") throw unsupported("column mapping");
  const fields = fieldsOf(metaData.schemaString, log.table);
  const partitionColumns = new Set(metaData.partitionColumns);
  const snapshot: Snapshot = new Map();
  // The files of one partition share their description, since a table may have very many of both files and columns.
  const described = new Map<string, DeclaredColumn[]>();
  for (const [path, { path: uri, partitionValues, deletionVector }] of files) {
    if (deletionVector)
      throw unsupported("deletion vectors", "Run REORG TABLE ... APPLY (PURGE), or export the table as plain Parquet.");
    if (/^(\/|[a-z][a-z\d+.-]*:\/)/i.test(uri) || /^\/|(^|[/\\])\.\.([/\\]|$)/.test(path))
      throw unsupported("files named outside its folder (a shallow clone)");
    const partition = JSON.stringify(partitionValues ?? {});
    const columns =
      described.get(partition) ??
      fields.map((field) => ({
        ...field,
        text: (partitionColumns.has(field.name) && partitionValues?.[field.name]) || null,
      }));
    described.set(partition, columns);
    snapshot.set(posix.normalize(path), columns);
  }
  return snapshot;
}
