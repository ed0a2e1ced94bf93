// The flagged units are set aside, the model is refitted, and every unit is judged against that fit, so a sound unit
// can return. This repeats until a set of flags recurs. A probe then sets aside the units with p ≤ 0.05, to bring out
// groups that mask each other, and peeling goes on for as long as a probe leads to more flags. Fewer than half of the
// units are ever set aside, and a warning says if 30 rounds did not settle it. Each round costs a fit and a pass over
// the data.
//
// Peeling runs away where the model's law is too narrow for the data: each refit narrows it further. It is stopped,
// with a warning that points to the audit, when two refits in a row flag more than was set aside, over a tenth of the
// units are flagged, and either the rest still have too many small p-values or over a third are flagged. The result is
// then the last round that set aside at most a tenth of the units, or a later one with fewer flags.
import { estimatesOf } from "../models/fit-model.js";
import type { Summary } from "../results.js";
import type { Cutoff } from "../scoring/cutoff.js";
import type { UnitRows } from "../scoring/describe.js";
import type { Diagnosis } from "../scoring/diagnosis.js";
import { select, type Selection } from "../scoring/selection.js";
import { judgedWithout } from "../scoring/set-aside.js";
import { countSmall } from "./small-p-values.js";

const MOST_ROUNDS = 30;
/** A probe sets aside every unit with a p-value this small, to bring out groups that mask each other. */
const PROBE_LEVEL = 0.05;

const signature = (units: UnitRows[]): string => String(Float64Array.from(units, ({ rows }) => rows[0]).sort());

/** Up to this share of the units, flags may grow as they will. */
const MODEST = 0.1;

interface Round {
  diagnosis: Diagnosis;
  aside: UnitRows[];
  /** The flagged units that can be deleted. */
  flags: number;
}

/**
 * Unmasking ends at a gap, beyond which the units fit the law. Where the law is too narrow for the data there is no
 * gap: each refit narrows it further, and the next units stand ready to be flagged. So peeling is running away if two
 * refits in a row have flagged more than was set aside, the flags are many, and the rest still have too many small p-values.
 */
function isRunningAway(history: Round[], selection: Selection): boolean {
  const grown = history.slice(-2).filter(({ aside, flags }) => aside.length > 0 && flags > 1.05 * aside.length);
  const [{ flags }, { tested }] = [history[history.length - 1], selection.scores];
  if (grown.length < 2 || flags < 10 || flags <= MODEST * tested) return false;
  const expected = PROBE_LEVEL * (tested - flags);
  return flags > tested / 3 || countSmall(selection, PROBE_LEVEL) - flags > expected + 3 * Math.sqrt(expected);
}

/** The last round that set few units aside, unless a later one flagged fewer, as when a gross unit dragged the fit. */
function beforeRunaway(history: Round[], units: number): Round {
  const from = history.findLastIndex(({ aside }) => aside.length <= MODEST * units);
  return history.slice(from).reduce((best, round) => (round.flags < best.flags ? round : best));
}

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
  const history: Round[] = [];
  let runaway: string | undefined;
  for (const seen = new Set<string>(); rounds < MOST_ROUNDS && !isStable; rounds++) {
    const selection = await select(state.diagnosis, cutoff, "wide");
    const { units, notEstimable } = selection.scores;
    const flags = selection.flagged - notEstimable;
    history.push({ ...state, flags });
    if (isRunningAway(history, selection)) {
      state = beforeRunaway(history, units);
      runaway = `--peel was running away, with ${flags} of ${units} units flagged, so it was stopped. The flags are those of an earlier round, with ${state.aside.length} set aside. The model's law does not suit the data: use undue audit.`;
      rounds++;
      break;
    }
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
      ...((!runaway || state.aside.length > 0) && { withoutFlagged: estimatesOf(state.diagnosis.fitted.summary) }),
    },
    warnings: runaway
      ? [runaway]
      : isStable
        ? []
        : ["--peel did not settle, so the flags are those of its last round. The model may not suit the data."],
  };
}
