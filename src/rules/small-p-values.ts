import { loadScores } from "../scoring/score-pass.js";
import type { Selection } from "../scoring/selection.js";

/** So many faulty units say nothing against the law of the others. */
const HANDFUL = 5;

/** The number of p-values up to a level, which must not exceed that of the selection's screen. */
export function countSmall({ scores, diagnosis }: Selection, level: number): number {
  let count = 0;
  for (const table of scores.tables)
    for (const pValue of loadScores(diagnosis.fitted.data.runtime.store, table).pValues) if (pValue <= level) count++;
  return count;
}

/** Whether a count is beyond a law that is only roughly right, chance, and a handful of faults together. */
export const isFarTooMany = (count: number, expected: number): boolean =>
  count > 2.5 * expected + 3 * Math.sqrt(expected) + HANDFUL;
