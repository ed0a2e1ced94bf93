import { fold } from "../dataset/dataset.js";
import { definePass } from "../dataset/pass.js";
import { Deleter } from "../deletion/deleter.js";
import { lostCoefficients } from "../deletion/readout.js";
import { deleteSet, exactSetCook } from "../deletion/set.js";
import type { DeletionSetup } from "../deletion/setup.js";
import type { Contribution } from "../models/model.js";
import { countUpTo } from "../numerics/buffers.js";
import { addGram, addScaled } from "../numerics/dense.js";
import type { InfluenceRecord } from "../results.js";
import type { Diagnosis } from "../scoring/diagnosis.js";
import { unmeasuredRecord, type Suspects } from "../verdict/suspects.js";

/** Of one set: its rows in the fit, and the cross-products of their [A u], each cluster's given the rest of it. */
interface SetGram {
  size: number;
  gram: Float64Array;
}

/** `rows` are the numbers of the sets' rows, ascending, and `owners` the set of each. */
export const setGramPass = definePass<
  { setup: DeletionSetup; rows: Float64Array; owners: Int32Array },
  Map<number, SetGram>
>(
  "audit-set-grams",
  ({ setup, rows: numbers, owners }, design) => {
    const {
      unit: { scorer },
      deletion,
    } = new Deleter(setup, design);
    const width = deletion.p + deletion.responses;
    return {
      empty: () => new Map(),
      add(state, batch) {
        const { starts, loaded, firstRow } = batch;
        scorer.load(batch);
        for (let c = 0; c < batch.clusters; c++) {
          const members = new Map<number, number[]>();
          for (let row = starts[c]; row < starts[c + 1]; row++) {
            const number = loaded.rowNumbers[firstRow + row];
            for (let at = countUpTo(numbers, number) - 1; numbers[at] === number; at--)
              (members.get(owners[at]) ?? members.set(owners[at], []).get(owners[at]))?.push(row - starts[c]);
          }
          if (members.size > 0) scorer.focus(c);
          for (const [set, rows] of members) {
            const sums = state.get(set) ?? { size: 0, gram: new Float64Array(width * width) };
            const add = ({ matrix, at, rows: count }: Contribution): void =>
              addGram(sums.gram, width, matrix, at, count);
            state.set(set, sums);
            sums.size += rows.length;
            if (rows.length === starts[c + 1] - starts[c]) add(scorer.whole());
            else if (scorer.hasSingleParts) for (const row of rows) add(scorer.part(Int32Array.of(row), 1));
            else add(scorer.part(Int32Array.from(rows), rows.length));
          }
        }
      },
    };
  },
  (a, b) => {
    for (const [set, { size, gram }] of b) {
      const earlier = a.get(set);
      a.set(set, earlier ? { size: earlier.size + size, gram: addScaled(earlier.gram, gram) } : { size, gram });
    }
    return a;
  },
);

/** Deletes the rows of each finding as a set. The records are in the order of `found`. */
export async function setRecords({ fitted, setup, exact }: Diagnosis, found: Suspects[]): Promise<InfluenceRecord[]> {
  const pairs = found.flatMap(({ rows }, set) => Array.from(rows, (row) => [row, set])).sort((a, b) => a[0] - b[0]);
  const request = {
    setup,
    rows: Float64Array.from(pairs, ([row]) => row),
    owners: Int32Array.from(pairs, ([, set]) => set),
  };
  const grams = pairs.length > 0 ? await fold(fitted.data, setGramPass, request, "writing") : undefined;
  const records: InfluenceRecord[] = [];
  for (const [set, { id, rows }] of found.entries()) {
    const { size = 0, gram } = grams?.get(set) ?? {};
    const record = { ...unmeasuredRecord(id), size };
    if (gram && size > 0) {
      const { deletion, fields } = deleteSet(setup, gram);
      Object.assign(record, fields, !deletion.isEstimable && { lostCoefficients: lostCoefficients(setup, deletion) });
      if (exact) record.cookExact = await exactSetCook(fitted, setup, rows);
    }
    records.push(record);
  }
  return records;
}
