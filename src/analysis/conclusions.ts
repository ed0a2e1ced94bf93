import { estimatesOf, refitWithout } from "../models/fit-model.js";
import { joined } from "../numerics/buffers.js";
import type { FitSummary, Summary } from "../results.js";
import type { FlagOptions } from "../rules/registry.js";
import type { Decision } from "../rules/rule.js";
import type { Diagnosis } from "../scoring/diagnosis.js";
import { isTooMany, misfit } from "./misfit.js";
import { findFlip } from "./sets/flip.js";
import { deleteSets, findPairs } from "./sets/joint.js";

/** Up to this many rows, the fit without the flagged units is always worth its time. */
const CHEAP_ROWS = 100_000;

export const doubts = (decision: Decision): string[] => [...doubtsOfFlags(decision), ...misfit(decision)];

function doubtsOfFlags({ selection, isTest }: Decision): string[] {
  const {
    flagged,
    scores: { units, notEstimable },
  } = selection;
  const unexpected = flagged - notEstimable;
  if (notEstimable >= 5 && notEstimable > units / 2)
    return [
      `${notEstimable} of ${units} units cannot be deleted without losing a coefficient. If the cluster is also a factor in the formula, make it a random effect.`,
    ];
  if (!isTest || !isTooMany(selection)) return [];
  return [
    `${unexpected} of ${units} units are flagged: so many that the model itself is in doubt. Look for a missing term or random effect, a curved trend, or a response that needs a log.`,
  ];
}

function masking(full: FitSummary, without: FitSummary): string[] {
  const factor = Math.max(
    ...Object.entries(without.standardErrors).map(([name, error]) => full.standardErrors[name] / error),
  );
  if (!(factor > 1.5)) return [];
  const times = factor < 10 ? factor.toFixed(1) : String(Math.round(factor));
  return [
    `the flagged units inflate the variance, and a standard error ${times}-fold, so they may be masking others. Add --peel to judge every unit against a fit without them.`,
  ];
}

type Conclusions = Pick<Summary, "withoutFlagged" | "sets" | "pairs" | "flip" | "warnings">;

/** What the summary says of several units together. `full` is the fit to all the data. */
export async function conclude(full: Diagnosis, decision: Decision, options: FlagOptions): Promise<Conclusions> {
  const { summary } = full.fitted;
  const { selection } = decision;
  const { scores, flagged } = selection;
  const found: Conclusions = { warnings: [...decision.warnings] };
  const isRefitted = decision.summary.withoutFlagged !== undefined;
  const canPeel = decision.isTest && !isRefitted && !decision.summary.peel;
  const mayMask = scores.largestExcess > 0.2 * summary.clusters;
  if (
    !isRefitted &&
    flagged > scores.notEstimable &&
    flagged < scores.units / 2 &&
    (summary.rows <= CHEAP_ROWS || mayMask || options.flip !== undefined)
  ) {
    const without = await refitWithout(full.fitted, joined((await selection.flaggedRows()).map(({ rows }) => rows)));
    if (without) found.withoutFlagged = estimatesOf(without.summary);
    if (without && canPeel) found.warnings.push(...masking(summary, without.summary));
  }
  // Where the dispersion is fixed, a gross unit drags the fit and inflates no standard error.
  if (canPeel && found.warnings.length === 0 && isTooMany(selection))
    found.warnings.push(
      "one gross unit can drag the fit so far that sound ones are flagged. Add --peel to rule that out.",
    );
  if (options.set) found.sets = await deleteSets(full, options.set);
  if (options.pairs !== undefined) found.pairs = await findPairs(full, options.pairs);
  if (options.flip !== undefined) found.flip = await findFlip(full.fitted, options.flip, scores.units);
  return found;
}
