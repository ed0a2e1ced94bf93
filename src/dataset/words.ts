import type { NumberColumn } from "../data/frame.js";
import { quoted, UndueError } from "../errors.js";
import { loadColumn } from "../execution/piece.js";
import type { Store } from "../execution/store.js";
import { namesIn } from "../formula/expression.js";
import { SPELLINGS } from "../formula/spelling.js";
import { levelPositions, type Levels } from "../terms/levels.js";
import { mergeMoments, momentsOf, NO_MOMENTS, type Moments } from "../terms/moments.js";
import { variableColumn, type Plan } from "../terms/plan.js";
import { type StagedInput } from "./input.js";
import { eachValue } from "./levels.js";
import { locateRow } from "./origins.js";
import { asNumbers } from "./text-numbers.js";
import { valueError } from "./variables.js";

/** Whether a `spelt` variable's text is all numbers, all answers or all dates. Throws if only a slip prevents that. */
function isSpelt(plan: Plan, variable: number, input: StagedInput, store: Store): boolean {
  const position = variableColumn(plan, variable);
  const words = new Set<string>();
  const tallies = SPELLINGS.map((spelling) => ({ spelling, known: 0, strays: 0, value: "", row: Infinity }));
  for (const piece of input.pieces) {
    const [column, numbers] = [loadColumn(store, piece, position), loadColumn(store, piece, 0) as NumberColumn];
    if (column.kind === "number") continue;
    eachValue(column, true, (given, count, at) => {
      const [value, row] = [String(given), numbers.values[at] + piece.rowBase];
      if (words.size < 3) words.add(value);
      for (const tally of tallies) {
        const isStray = Number.isNaN(tally.spelling(value));
        tally[isStray ? "strays" : "known"] += count;
        if (isStray && row < tally.row) Object.assign(tally, { value, row });
      }
      return true;
    });
  }
  const [{ known, strays, value, row }] = tallies.sort((a, b) => a.strays - b.strays);
  if (strays === 0) return true;
  const isAllText = input.pieces.every(({ types }) => types[position] === "text");
  const isTime = variable === plan.time;
  if (isAllText && (isTime ? known <= 9 * strays : words.size <= 2 || known === 0)) return false;
  const { file, fileRow } = locateRow(input.origins, row);
  const problem = `${quoted(value)} is not a number. Correct it, or leave the cell empty.`;
  throw valueError("STRAY_TEXT", file, fileRow, namesIn(plan.variables[variable].expression)[0], value, problem);
}

/** Turns each `spelt` variable that spells numbers into numbers, so that what stays text is words. */
export const settleWords = (plan: Plan, input: StagedInput, store: Store): StagedInput =>
  plan.variables.reduce((settled, { role }, variable) => {
    const isText =
      role === "spelt" && settled.pieces.some(({ types }) => types[variableColumn(plan, variable)] === "text");
    return isText && isSpelt(plan, variable, settled, store) ? asNumbers(plan, variable, settled, store) : settled;
  }, input);

/** The variables' moments, with those of a response of two levels taken on 0 and 1. The second level is the event. */
export function withEventMoments(plan: Plan, levels: (Levels | null)[], input: StagedInput, store: Store): Moments[] {
  const [response] = plan.responses;
  const own = levels[response];
  if (!own) return input.moments;
  if (own.names.length !== 2) {
    const { label } = plan.variables[response];
    const shown = own.names.slice(0, 4).map(quoted).join(", ") + (own.names.length > 4 ? ", ..." : "");
    throw new UndueError(
      "BAD_VALUE",
      `a response in words needs exactly two, and ${label} has ${own.names.length}: ${shown}. Correct the values, or name the event with a comparison inside I().`,
    );
  }
  const parts = input.pieces.map((piece) => loadColumn(store, piece, variableColumn(plan, response)));
  return input.moments.with(
    response,
    parts.reduce((sum, column) => mergeMoments(sum, momentsOf(levelPositions(column, own))), NO_MOMENTS),
  );
}
