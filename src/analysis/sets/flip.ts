// The search ranks units by how far each pulls the coefficient, removes half as many as their separate changes say are
// needed, refits, and ranks again. Only a refit ends it with a set. An estimate that is not significant is pushed both
// ways, and the smaller set is kept. The search gives up when the units left would cover less than a third of the way,
// or when a refit fails or loses a coefficient.
import { deletionSetupOf } from "../../deletion/setup.js";
import { quoted, suggestion, UndueError } from "../../errors.js";
import { refitWithout, type Fitted } from "../../models/fit-model.js";
import { joined } from "../../numerics/buffers.js";
import type { Flip, FlipSet } from "../../results.js";

import { findCandidates, type Candidate } from "./candidates.js";

/** Significant means at the two-sided 5% level, by the normal law and the model's standard error. */
const CRITICAL = 1.959964;
const MOST_UNITS = 20_000;

interface Estimate {
  estimate: number;
  standardError: number;
}

interface Goal {
  /** The direction in which the estimate is to move. */
  sign: number;
  /** The way still to go. */
  gap: (now: Estimate) => number;
  isMet: (now: Estimate) => boolean;
}

const estimateOf = ({ summary }: Fitted, name: string): Estimate => ({
  estimate: summary.coefficients[name],
  standardError: summary.standardErrors[name],
});

/** How far an estimate lies beyond significance on the side `sign`. */
const margin = ({ estimate, standardError }: Estimate, sign: number): number =>
  sign * estimate - CRITICAL * standardError;
const isSignificant = (now: Estimate): boolean => margin(now, Math.sign(now.estimate)) >= 0;

/**
 * Removes the units that pull the coefficient furthest from the goal, until it is met.
 * Each round takes half as many as their separate changes say are needed, then refits and ranks again.
 */
async function search(start: Fitted, name: string, { sign, gap, isMet }: Goal, most: number): Promise<FlipSet | null> {
  const removed: Candidate[] = [];
  // A fit that has lost a column may have another reference level, and so give the name another meaning.
  for (let fitted: Fitted | null = start; fitted?.names.length === start.names.length;) {
    const now = estimateOf(fitted, name);
    if (isMet(now)) return { ids: removed.map(({ id }) => id), ...now };
    const left = gap(now);
    // One gross unit can carry the estimate past the goal, from one significant side to the other.
    if (left < 0 || removed.length >= most) return null;
    const setup = deletionSetupOf(fitted, {});
    const candidates = await findCandidates({ fitted, setup }, most - removed.length, {
      position: setup.metric.names.indexOf(name),
      sign: -sign,
    });
    let [needed, reach] = [0, 0];
    while (needed < candidates.length && reach <= left) reach += candidates[needed++].value;
    // The first unit is always tried: a gross one changes the standard error too, which `reach` does not count.
    if (needed === 0 || (reach < left / 3 && removed.length > 0)) return null;
    removed.push(...candidates.slice(0, reach < left / 3 ? 1 : Math.max(1, needed >> 1)));
    fitted = await refitWithout(start, joined(removed.map(({ rows }) => rows)));
  }
  return null;
}

export function checkFlip({ summary }: Fitted, name: string): void {
  if (!Object.hasOwn(summary.coefficients, name))
    throw new UndueError(
      "BAD_OPTION",
      `--flip: the coefficient ${quoted(name)} is not in the model. ${suggestion(name, Object.keys(summary.coefficients))}`,
    );
}

/** Small sets of units, up to a quarter of them, without which a coefficient changes its sign or its significance. */
export async function findFlip(fitted: Fitted, name: string, units: number): Promise<Flip> {
  const full = estimateOf(fitted, name);
  const sign = Math.sign(full.estimate) || 1;
  const significant = isSignificant(full);
  const searched = Math.min(MOST_UNITS, Math.ceil(units / 4));
  const toward = (side: number): Goal => ({
    sign: side,
    gap: (now) => (significant ? margin(now, sign) : -margin(now, side)),
    isMet: (now) => isSignificant(now) !== significant,
  });
  const inward = await search(fitted, name, toward(-sign), searched);
  // An estimate can become significant on either side of zero.
  const outward = significant ? null : await search(fitted, name, toward(sign), inward?.ids.length ?? searched);
  const crossing: Goal = { sign: -sign, gap: (now) => sign * now.estimate, isMet: (now) => sign * now.estimate < 0 };
  return {
    coefficient: name,
    ...full,
    significant,
    searched,
    sign: await search(fitted, name, crossing, searched),
    significance: outward ?? inward,
  };
}
