import { fold } from "../../dataset/dataset.js";
import { definePass } from "../../dataset/pass.js";
import { Deleter } from "../../deletion/deleter.js";
import { changesOf } from "../../deletion/readout.js";
import type { DeletionSetup } from "../../deletion/setup.js";
import type { Fitted } from "../../models/fit-model.js";

export interface Candidate {
  id: string;
  value: number;
  /** Its rows' numbers in the input. */
  rows: Float64Array;
}

/** Units are ranked by their distance or, with `target`, by `sign` times the change in that quantity. */
interface Search {
  setup: DeletionSetup;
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
  ({ setup, count, target }, design) => {
    const deleter = new Deleter(setup, design);
    const { unit, deletion } = deleter;
    let lowest = 0;
    return {
      empty: () => ({ count, found: [] }),
      add: (state, batch) =>
        deleter.each(batch, () => {
          const value = target ? target.sign * changesOf(setup, deletion)[target.position] : deletion.distance;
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
  { fitted, setup }: { fitted: Fitted; setup: DeletionSetup },
  count: number,
  target?: Search["target"],
): Promise<Candidate[]> {
  return (await fold(fitted.data, candidatePass, { setup, count, target }, "scoring")).found;
}
