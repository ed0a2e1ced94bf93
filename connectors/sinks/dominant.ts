import type { DominantUnit, RunSummary, Summary } from "../../src/results.js";
import { hasGaps } from "./not-judged.js";

/** Among fewer clusters than this, a sound one often moves an estimate by a standard error, but seldom by two. */
const FEW_CLUSTERS = 100;

/**
 * The units that move an estimate by a standard error or more and have no flag, the largest first.
 * An audit has compared them with their peers already, so it has none.
 */
export const unflaggedDominant = ({ dominant, audit }: Pick<Summary, "dominant" | "audit">): DominantUnit[] =>
  audit ? [] : dominant.filter(({ flagged }) => !flagged);

export const isMild = ({ dfbetas }: DominantUnit, { clusters }: Summary): boolean =>
  clusters < FEW_CLUSTERS && Math.abs(dfbetas) < 2;

/** The unflagged units that head a list. A mild one gives way to flags. */
export const leadingUnits = (summary: Summary): DominantUnit[] =>
  unflaggedDominant(summary).filter((unit) => summary.flagged === 0 || !isMild(unit, summary));

/** Whether a verdict may be green. */
export function isClean(run: RunSummary | Pick<Summary, "flagged" | "dominant">): boolean {
  if ("segments" in run) return run.segments.every((outcome) => "summary" in outcome && isClean(outcome.summary));
  if ("rule" in run && hasGaps(run)) return false;
  return run.flagged === 0 && unflaggedDominant(run).length === 0;
}
