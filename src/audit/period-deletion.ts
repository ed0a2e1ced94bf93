import { fold } from "../dataset/dataset.js";
import { definePass } from "../dataset/pass.js";
import { Deleter } from "../deletion/deleter.js";
import { lostCoefficients } from "../deletion/readout.js";
import { deleteSet, exactSetCook } from "../deletion/set.js";
import type { DeletionSetup } from "../deletion/setup.js";
import type { Contribution } from "../models/model.js";
import { addGram, addScaled } from "../numerics/dense.js";
import type { InfluenceRecord } from "../results.js";
import type { Diagnosis } from "../scoring/diagnosis.js";
import { periodOf, type Calendar } from "./calendar.js";
import type { Suspects } from "./explain/fault.js";

/** Of each period: its rows in the fit, and the cross-products of their [A u], each cluster's given the rest of it. */
type PeriodGrams = Map<number, { size: number; gram: Float64Array }>;

export const periodGramPass = definePass<{ setup: DeletionSetup; calendar: Calendar; periods: number[] }, PeriodGrams>(
  "audit-period-grams",
  ({ setup, calendar, periods }, design) => {
    const {
      unit: { scorer },
      deletion,
    } = new Deleter(setup, design);
    const width = deletion.p + deletion.responses;
    return {
      empty: () => new Map(periods.map((period) => [period, { size: 0, gram: new Float64Array(width * width) }])),
      add(state, batch) {
        const { starts, time, loaded, firstRow } = batch;
        scorer.load(batch);
        for (let c = 0; c < batch.clusters; c++) {
          const members = new Map<number, number[]>();
          for (let row = starts[c]; row < starts[c + 1]; row++) {
            const period = periodOf(calendar, time?.[row] ?? NaN, loaded.rowNumbers[firstRow + row]);
            if (state.has(period)) (members.get(period) ?? members.set(period, []).get(period))?.push(row - starts[c]);
          }
          if (members.size > 0) scorer.focus(c);
          for (const [period, rows] of members) {
            const sums = state.get(period) as { size: number; gram: Float64Array };
            const add = ({ matrix, at, rows: count }: Contribution): void =>
              addGram(sums.gram, width, matrix, at, count);
            sums.size += rows.length;
            if (rows.length === starts[c + 1] - starts[c]) add(scorer.whole());
            else if (scorer.hasSingleParts) for (const row of rows) add(scorer.part(Int32Array.of(row), 1));
            else add(scorer.part(Int32Array.from(rows), rows.length));
          }
        }
      },
    };
  },
  (a, b) =>
    new Map(
      [...a].map(([period, { size, gram }]) => [
        period,
        { size: size + (b.get(period)?.size ?? 0), gram: addScaled(gram, b.get(period)?.gram ?? gram) },
      ]),
    ),
);

/** The record of something that has no rows in the fit, and so no measure of its influence. */
export const unmeasuredRecord = (id: string): InfluenceRecord => ({
  id,
  cluster: id,
  size: 0,
  status: "ok",
  flagged: true,
  reasons: [],
  cook: null,
  leverage: 0,
  scaledCook: null,
  pValue: null,
  qValue: null,
  dfbeta: null,
  dfbetas: null,
});

/** Deletes each of some periods as a set. The records are in the order of `periods`. */
export async function periodRecords(
  { fitted, setup, exact }: Diagnosis,
  calendar: Calendar,
  periods: Map<number, Suspects>,
): Promise<InfluenceRecord[]> {
  if (periods.size === 0) return [];
  const grams = await fold(fitted.data, periodGramPass, { setup, calendar, periods: [...periods.keys()] }, "writing");
  const records: InfluenceRecord[] = [];
  for (const [period, { id, rows }] of periods) {
    const { size = 0, gram } = grams.get(period) ?? {};
    const record = { ...unmeasuredRecord(id), size };
    if (gram && size > 0) {
      const { deletion, fields } = deleteSet(setup, gram);
      Object.assign(record, fields, !deletion.isEstimable && { lostCoefficients: lostCoefficients(setup, deletion) });
      if (exact) record.cookExact = rows.length >= size ? await exactSetCook(fitted, setup, rows) : null;
    }
    records.push(record);
  }
  return records;
}
