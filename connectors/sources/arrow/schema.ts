import type { DataType, RecordBatch, Schema } from "apache-arrow";
import { arrowKind } from "../../../src/data/arrow.js";
import type { ColumnRequest, SourcePartition } from "../../../src/data/source.js";
import type { OpenInput } from "../format.js";
import { arrowRows } from "../rows/arrow.js";
import type { Run } from "../runs.js";

export interface ArrowLocator {
  path: string;
  /** The record batches to read from an IPC file. A stream has no index, and is read whole. */
  run?: Run;
}

export function arrowInput(
  schema: Schema,
  origin: string,
  partitions: (requests: ColumnRequest[]) => SourcePartition[],
  /** Reads every batch from the start, if the input can be read again. */
  readAgain?: () => AsyncIterable<RecordBatch>,
): OpenInput {
  const { fields } = schema;
  return {
    origin,
    names: fields.map(({ name }) => name),
    survey: (requests, positions) => ({
      kinds: positions.map((at) => arrowKind(fields[at].type as DataType, fields[at].name, origin)),
      partitions: () => partitions(requests),
      wholeRows: readAgain && (() => Promise.resolve(arrowRows(schema, origin, readAgain))),
    }),
  };
}
