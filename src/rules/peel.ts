import { estimatesOf } from "../models/fit-model.js";
import type { Summary } from "../results.js";
import type { Cutoff } from "../scoring/cutoff.js";
import type { UnitRows } from "../scoring/describe.js";
import type { Diagnosis } from "../scoring/diagnosis.js";
import { select, type Selection } from "../scoring/selection.js";
import { judgedWithout } from "../scoring/set-aside.js";

const MOST_ROUNDS = 30;
/** A probe sets aside every unit with a p-value this small, to bring out groups that mask each other. */
const PROBE_LEVEL = 0.05;

const signature = (units: UnitRows[]): string => String(Float64Array.from(units, ({ rows }) => rows[0]).sort());

export interface Peeled {
  diagnosis: Diagnosis;
  summary: Pick<Summary, "peel" | "withoutFlagged">;
  warnings: string[];
}

/** Sets flagged units aside and refits, until the flags against the clean fit are just the units set aside. */
export async function peel(full: Diagnosis, cutoff: Cutoff): Promise<Peeled> {
  const plain: Diagnosis = {
    ...full,
    exact: false,
    measures: [],
    options: { ...full.options, exact: false, bootstrap: undefined, measures: [] },
  };
  const suspects = async (selection: Selection, share: number): Promise<UnitRows[]> =>
    (await selection.flaggedRows())
      .sort((a, b) => a.pValue - b.pValue)
      .slice(0, Math.floor(share * selection.scores.units));
  let state = { diagnosis: plain, aside: [] as UnitRows[] };
  let [rounds, isStable, probedAt] = [0, false, -1];
  for (const seen = new Set<string>(); rounds < MOST_ROUNDS && !isStable; rounds++) {
    const selection = await select(state.diagnosis, cutoff, "wide");
    let next = await suspects(selection, 0.49);
    // A set that has been tried before ends a cycle as well as a steady state.
    if (seen.add(signature(state.aside)).has(signature(next))) {
      isStable = next.length <= probedAt;
      if (isStable) break;
      probedAt = next.length;
      seen.clear();
      selection.mark((_, __, isEstimable, pValue) => isEstimable && pValue <= PROBE_LEVEL);
      next = await suspects(selection, 0.25 + next.length / selection.scores.units / 2);
    }
    state = await judgedWithout(plain, next);
  }
  const { measures, exact, options } = full;
  return {
    diagnosis: { ...state.diagnosis, measures, exact, options },
    summary: {
      peel: { rounds, setAside: state.aside.length, withAll: estimatesOf(full.fitted.summary) },
      withoutFlagged: estimatesOf(state.diagnosis.fitted.summary),
    },
    warnings: isStable
      ? []
      : ["--peel did not settle, so the flags are those of its last round. The model may not suit the data."],
  };
}
