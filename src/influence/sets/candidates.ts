import { definePass } from "../../execution/pass.js";
import { fold } from "../../prepare/dataset.js";
import { Assessor, type Yardstick } from "../assessor.js";
import type { Diagnosis } from "../diagnosis.js";
import { changesOf } from "../readout.js";

export interface Candidate {
  id: string;
  value: number;
  /** Its rows' numbers in the input. */
  rows: Float64Array;
}

/** Units are ranked by their distance or, with `target`, by `sign` times the change in that quantity. */
interface Search {
  yardstick: Yardstick;
  count: number;
  target?: { position: number; sign: number };
}

interface Best {
  count: number;
  found: Candidate[];
}

const trimmed = ({ count, found }: Best): Best => ({
  count,
  found: found.sort((a, b) => b.value - a.value || a.rows[0] - b.rows[0]).slice(0, count),
});

export const candidatePass = definePass<Search, Best>(
  "candidates",
  ({ yardstick, count, target }, design) => {
    const assessor = new Assessor(yardstick, design);
    const { unit, deletion } = assessor;
    let lowest = 0;
    return {
      empty: () => ({ count, found: [] }),
      add: (state, batch) =>
        assessor.each(batch, () => {
          const value = target ? target.sign * changesOf(yardstick, deletion)[target.position] : deletion.distance;
          if (
            !deletion.isEstimable ||
            !(value > lowest) ||
            state.found.push({ id: unit.id(), value, rows: unit.rowNumbers() }) < 2 * count
          )
            return;
          state.found = trimmed(state).found;
          lowest = state.found[count - 1].value;
        }),
      seal: (state) => void (state.found = trimmed(state).found),
    };
  },
  (a, b) => trimmed({ count: a.count, found: [...a.found, ...b.found] }),
);

/** The units with the largest positive values, largest first. */
export async function findCandidates(
  { fitted, yardstick }: Diagnosis,
  count: number,
  target?: Search["target"],
): Promise<Candidate[]> {
  return (await fold(fitted.data, candidatePass, { yardstick, count, target }, "scoring")).found;
}
