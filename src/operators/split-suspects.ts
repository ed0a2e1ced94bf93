import type { RecordBatch, Table } from "apache-arrow";
import { defer, finalize, type OperatorFunction } from "rxjs";
import type { Suspects } from "../verdict/suspects.js";
import { isArrowBatch } from "../data/arrow.js";
import { SuspectRows } from "../data/suspect-rows.js";
import type { DiagnoseOptions } from "../deletion/options.js";
import { UndueError } from "../errors.js";
import { memoryRuntime, withoutDisposal } from "../execution/runtime.js";
import type { Store, StoreRef } from "../execution/store.js";
import type { FitOptions } from "../models/options.js";
import type { InfluenceRecord, RunSummary, Summary } from "../results.js";
import { accumulate } from "./accumulate.js";
import { diagnose } from "./diagnose.js";
import { flag } from "./flag.js";
import { groupClusters, type GroupOptions } from "./group-clusters.js";
import { emit, emitEach, paced } from "./pacing.js";

export interface SplitOptions<Outcome extends RunSummary = Summary>
  extends Omit<GroupOptions, "rule">, FitOptions, DiagnoseOptions {
  rule?: "audit";
  /** The audit's false discovery rate. */
  alpha?: number;
  /** Called before the first batch is emitted, with the summary and a record for each finding. */
  onSummary?: (summary: Outcome, records: InfluenceRecord[]) => void;
}

/** Consecutive rows of the input, with all its columns. `firstRow` counts from 1 over the whole input. */
export type SplitBatch =
  | { suspect: false; batch: RecordBatch; firstRow: number }
  | { suspect: true; batch: RecordBatch; firstRow: number; record: InfluenceRecord };

type Found = Suspects & { segment?: string; position: number };

/** Batches go to the store in parts of at most this many rows, so that each comes back as a small one. */
const STORED_ROWS = 65_536;

/**
 * Audits Arrow record batches or tables. When its input ends it emits every row once, in order, in batches that are
 * either clean or suspect for one finding. Meanwhile the rows wait in the runtime's store.
 */
export function splitSuspects<Outcome extends RunSummary = Summary>(
  options: SplitOptions<Outcome>,
): OperatorFunction<RecordBatch | Table, SplitBatch> {
  return (source) =>
    defer(() => {
      const { runtime: makeRuntime = memoryRuntime, onSummary, rule = "audit", ...rest } = options;
      if (rule !== "audit")
        throw new UndueError(
          "BAD_OPTION",
          "splitSuspects needs the rule audit, since no other tells which rows are at fault. Leave out rule.",
        );
      const settings = { ...rest, rule };
      const abort = new AbortController();
      const runtime = makeRuntime(abort.signal);
      const release = (): Promise<void> => (abort.abort(), runtime.dispose());
      const stored: StoreRef[] = [];
      const found: Found[] = [];
      const records: InfluenceRecord[] = [];
      return source.pipe(
        storing(runtime.store, stored),
        groupClusters({ ...settings, runtime: () => withoutDisposal(runtime) }),
        accumulate(settings),
        diagnose(settings),
        flag<Outcome>({
          ...settings,
          onSuspects: (suspects, segment) =>
            suspects.forEach((each, position) => found.push({ ...each, segment, position })),
          onSummary: (summary) => onSummary?.(summary, records),
        }),
        paced<InfluenceRecord, SplitBatch>((subscriber) => ({
          next: (record) => void (record.flagged && records.push(record)),
          async complete() {
            const { tableFromIPC } = await import("apache-arrow");
            const suspects = new SuspectRows(withRecords(found, records));
            let rowsBefore = 0;
            for (const ref of stored) {
              await runtime.pause();
              if (subscriber.closed) return;
              for (const batch of tableFromIPC(runtime.store.get(ref)[0] as Uint8Array).batches) {
                await emitEach(subscriber, divided(batch, rowsBefore, suspects));
                rowsBefore += batch.numRows;
              }
            }
            await release();
          },
        })),
        finalize(() => void release()),
      );
    });
}

/** Passes batches on, and keeps a copy of each. */
function storing(store: Store, stored: StoreRef[]): OperatorFunction<RecordBatch | Table, RecordBatch> {
  return paced((subscriber) => ({
    async next(input) {
      if (!isArrowBatch(input))
        throw new UndueError(
          "BAD_OPTION",
          "splitSuspects takes Arrow record batches or tables. Convert row objects with tableFromJSON.",
        );
      const { RecordBatchStreamWriter } = await import("apache-arrow");
      for (const batch of "batches" in input ? input.batches : [input])
        for (let from = 0; from < batch.numRows && !subscriber.closed; from += STORED_ROWS) {
          const part = batch.numRows > STORED_ROWS ? batch.slice(from, from + STORED_ROWS) : batch;
          stored.push(...store.put([[RecordBatchStreamWriter.writeAll([part]).toUint8Array(true)]]));
          await emit(subscriber, part);
        }
    },
  }));
}

/** Pairs findings with their records. A period and a cluster may have one id, and a segment's periods come first. */
function withRecords(found: Found[], records: InfluenceRecord[]): { rows: Float64Array; record: InfluenceRecord }[] {
  const periods = new Map<string | undefined, number>();
  const byKey = new Map<string, InfluenceRecord>();
  for (const record of records) {
    const isPeriod = record.scope === "period";
    if (isPeriod) periods.set(record.segment, (periods.get(record.segment) ?? 0) + 1);
    const key = JSON.stringify([record.segment, isPeriod, isPeriod ? record.id : record.cluster]);
    if (!byKey.has(key)) byKey.set(key, record);
  }
  return found.flatMap(({ segment, position, id, rows }) => {
    // A segment that failed after its search has no records, and counts as not audited.
    const record = byKey.get(JSON.stringify([segment, position < (periods.get(segment) ?? 0), id]));
    return record ? [{ rows, record }] : [];
  });
}

function* divided(
  whole: RecordBatch,
  rowsBefore: number,
  suspects: SuspectRows<{ rows: Float64Array; record: InfluenceRecord }>,
): Generator<SplitBatch> {
  for (const { from, to, finding } of suspects.stretches(rowsBefore, whole.numRows)) {
    const part = { batch: whole.slice(from, to), firstRow: rowsBefore + from + 1 };
    yield finding ? { suspect: true, ...part, record: finding.record } : { suspect: false, ...part };
  }
}
