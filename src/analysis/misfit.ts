import { SCREEN_LEVELS } from "../nulls/null-law.js";
import type { Decision } from "../rules/rule.js";
import { countSmall, isFarTooMany } from "../rules/small-p-values.js";
import type { Selection } from "../scoring/selection.js";

export function isTooMany({ flagged, scores: { units, notEstimable } }: Selection): boolean {
  return flagged - notEstimable >= 5 && flagged - notEstimable > units * (units >= 1000 ? 0.05 : 0.1);
}

/** A warning, if a test's p-values plainly do not fit the data. No screen hides one under the narrow level. */
export function misfit({ selection, isTest }: Decision): string[] {
  if (!isTest) return [];
  const [level, { tested }] = [SCREEN_LEVELS.narrow, selection.scores];
  const small = countSmall(selection, level);
  if (!isFarTooMany(small, level * tested) && !isTooMany(selection)) return [];
  const expected = level * tested < 1 ? "less than 1" : `about ${Math.round(level * tested)}`;
  return [
    `the p-values do not fit these data: ${small} of ${tested} are under ${level}, where the model expects ${expected}. Unless that many units are faulty, the false discovery rate does not hold. Use undue audit, which judges each unit against its peers.`,
  ];
}
