import { quoted, suggestion, UndueError } from "../../errors.js";
import { refitWithout, type Fitted } from "../../models/fit-model.js";
import { joined } from "../../numerics/buffers.js";
import type { Flip, FlipSet } from "../../results.js";
import { diagnosisOf } from "../diagnosis.js";
import { findCandidates, type Candidate } from "./candidates.js";

/** Significant means at the two-sided 5% level, by the normal law and the model's standard error. */
const CRITICAL = 1.959964;
const MOST_UNITS = 20_000;

interface Estimate {
  estimate: number;
  standardError: number;
}

const estimateOf = ({ summary }: Fitted, name: string): Estimate => ({
  estimate: summary.coefficients[name],
  standardError: summary.standardErrors[name],
});

/**
 * Removes the units that pull the coefficient furthest in the direction `sign` until `gap`, the way still to go, is
 * negative. Each round takes half as many as their separate changes say are needed, then refits and ranks again.
 */
async function search(
  start: Fitted,
  name: string,
  sign: number,
  gap: (now: Estimate) => number,
  most: number,
): Promise<FlipSet | null> {
  const removed: Candidate[] = [];
  for (let fitted: Fitted | null = start; fitted && name in fitted.summary.coefficients;) {
    const left = gap(estimateOf(fitted, name));
    if (left < 0) return { ids: removed.map(({ id }) => id), ...estimateOf(fitted, name) };
    if (removed.length >= most) return null;
    const diagnosis = diagnosisOf(fitted, {});
    const candidates = await findCandidates(diagnosis, most - removed.length, {
      position: diagnosis.yardstick.metric.names.indexOf(name),
      sign: -sign,
    });
    let [needed, reach] = [0, 0];
    while (needed < candidates.length && reach <= left) reach += candidates[needed++].value;
    if (reach < left / 3 || needed === 0) return null;
    removed.push(...candidates.slice(0, Math.max(1, needed >> 1)));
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
  const margin = ({ estimate, standardError }: Estimate): number => sign * estimate - CRITICAL * standardError;
  const significant = margin(full) >= 0;
  const searched = Math.min(MOST_UNITS, Math.ceil(units / 4));
  return {
    coefficient: name,
    ...full,
    significant,
    searched,
    sign: await search(fitted, name, -sign, ({ estimate }) => sign * estimate, searched),
    significance: await search(
      fitted,
      name,
      significant ? -sign : sign,
      (now) => (significant ? margin(now) : -margin(now)),
      searched,
    ),
  };
}
