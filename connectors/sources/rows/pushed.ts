import type { RecordBatch } from "apache-arrow";
import { isArrowBatch } from "../../../src/data/arrow.js";
import type { Rows } from "../../../src/data/inputs.js";
import type { RowColumn, RowTable } from "../../rows/table.js";
import { arrowCells, arrowColumns } from "./arrow-cells.js";
import type { WholeRows } from "./keep.js";
import { RowSpool } from "./row-spool.js";
import { ndjsonRows } from "./ndjson.js";

/** A value of a row object as JSON. A bigint keeps its digits, and NaN is spelt as the NDJSON reader takes it. */
function jsonText(value: unknown): string {
  if (typeof value === "bigint" || typeof value === "number") return String(value);
  if (value instanceof Uint8Array) return JSON.stringify(`\\x${Buffer.from(value).toString("hex")}`);
  if (typeof value !== "object" || value === null || value instanceof Date) return JSON.stringify(value) ?? "null";
  if (Array.isArray(value)) return `[${Array.from(value, jsonText).join(",")}]`;
  const { toJSON } = value as { toJSON?: () => unknown };
  if (typeof toJSON === "function") return jsonText(toJSON.call(value));
  const members = value instanceof Map ? [...(value as Map<unknown, unknown>)] : Object.entries(value);
  return `{${members.map(([key, member]) => `${JSON.stringify(String(key))}:${jsonText(member)}`).join(",")}}`;
}

/** Keeps Arrow batches and row objects on disk as they pass, since their stream cannot be read again. */
export class PushedRows {
  /** Runs of batches with the same columns, or without `columns` of row objects. */
  private readonly runs: { columns?: RowColumn[]; spool: RowSpool }[] = [];

  constructor(
    private readonly folder: () => string,
    private readonly origin: string,
  ) {}

  push(rows: Rows): void {
    if (Array.isArray(rows)) for (const each of rows as Rows[]) this.push(each);
    else if (isArrowBatch(rows)) this.pushBatches("batches" in rows ? rows.batches : [rows]);
    else this.spoolFor().add(jsonText(rows));
  }

  readonly wholeRows: WholeRows = async (signal) => {
    const tables: RowTable[] = [];
    for (const { columns, spool } of this.runs)
      if (columns) tables.push({ columns, batches: () => spool.batches() });
      else tables.push(...(await ndjsonRows({ ...spool.file(), start: { offset: 0, line: 1 } }, signal)));
    return tables;
  };

  private pushBatches(batches: RecordBatch[]): void {
    for (const batch of batches) {
      const spool = this.spoolFor(arrowColumns(batch.schema));
      for (const rows of arrowCells(batch)) for (const row of rows) spool.add(JSON.stringify(row));
    }
  }

  private spoolFor(columns?: RowColumn[]): RowSpool {
    const last = this.runs.at(-1);
    if (last && JSON.stringify(last.columns) === JSON.stringify(columns)) return last.spool;
    last?.spool.file();
    const spool = new RowSpool(this.folder(), this.origin);
    this.runs.push({ columns, spool });
    return spool;
  }
}
