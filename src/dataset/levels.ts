import { entryText, numberLabel, type Column } from "../data/frame.js";
import { loadColumn, type Piece } from "../execution/piece.js";
import type { Store } from "../execution/store.js";
import { deparse, deparseNumber } from "../formula/expression.js";
import { isFactorCall, levelName, orderedLevels } from "../formula/factors.js";
import { beyondLimit, LIMITS } from "../limits.js";
import type { Levels } from "../terms/levels.js";
import { variableColumn, type Plan } from "../terms/plan.js";
import { taught } from "../terms/registry.js";
import type { StagedInput } from "./input.js";

/**
 * Calls `visit` with each distinct value of a column, its count and its first row. Stops and returns false if `visit`
 * does.
 */
export function eachValue(
  column: Column,
  asText: boolean,
  visit: (value: string | number, count: number, row: number) => boolean,
): boolean {
  const seen = new Map<number, [count: number, row: number]>();
  const keys = column.kind === "text" ? column.codes : column.values;
  for (let row = 0; row < keys.length; row++) {
    const found = seen.get(keys[row]);
    if (found) found[0]++;
    else seen.set(keys[row], [1, row]);
  }
  for (const [key, [count, row]] of seen)
    if (
      !visit(column.kind === "text" ? entryText(column, key) : asText ? numberLabel(key, column.type) : key, count, row)
    )
      return false;
  return true;
}

/** The distinct values of a staged column, or null if there are more than `limit`. */
export function distinctValues(
  store: Store,
  pieces: Piece[],
  column: number,
  limit: number,
): (string | number)[] | null {
  const asText = pieces.some((piece) => piece.types[column] === "text");
  const values = new Set<string | number>();
  const within = pieces.every((piece) =>
    eachValue(loadColumn(store, piece, column), asText, (value) => values.add(value).size <= limit),
  );
  return within
    ? [...values].sort((a, b) => (asText ? byCodePoint(String(a), String(b)) : Number(a) - Number(b)))
    : null;
}

function byCodePoint(a: string, b: string): number {
  let i = 0;
  while (i < a.length && a[i] === b[i]) i++;
  return (a.codePointAt(i) ?? -1) - (b.codePointAt(i) ?? -1);
}

/** The levels of a variable that is a factor, in the order that its expression gives them. */
export function levelsOf(plan: Plan, variable: number, { pieces }: StagedInput, store: Store): Levels {
  const { label, expression, role } = plan.variables[variable];
  const column = variableColumn(plan, variable);
  // A factor that is only a main effect can be absorbed. Text must ask for that, since it may be a mistake.
  const canAbsorb =
    role === "factor" &&
    plan.fixed.terms.every((term) => term.length === 1 || !term.includes(variable)) &&
    plan.random.every(({ terms }) => !terms.flat().includes(variable));
  const limit = canAbsorb ? LIMITS.crossingLevels : LIMITS.levels;
  const found = distinctValues(store, pieces, column, limit);
  if (!found)
    throw beyondLimit(
      `${label} has too many levels`,
      limit,
      "Absorb it, as in y ~ x | store, make it the cluster or a random effect, or merge levels.",
    );
  const types = new Set(pieces.map((piece) => piece.types[column]));
  const type = types.has("boolean") ? "boolean" : types.has("time") ? "time" : "number";
  const node = taught(expression, (call) => plan.lessons?.[deparse(call)]);
  const byText = new Map(found.map((value) => [typeof value === "string" ? value : numberLabel(value, type), value]));
  const values = isFactorCall(node)
    ? orderedLevels(node, [...byText.keys()]).map((text) => byText.get(text) ?? text)
    : found;
  const nameOf = (value: number): string =>
    type !== "number" || Number.isInteger(value) ? numberLabel(value, type) : deparseNumber(value);
  return { values, names: values.map((value) => (typeof value === "string" ? levelName(node, value) : nameOf(value))) };
}

/** The levels of each variable that is a factor, judged on all rows; null for a number. */
export function findLevels(plan: Plan, input: StagedInput, store: Store, warnings: string[]): (Levels | null)[] {
  return plan.variables.map(({ label, role }, variable) => {
    const types = new Set(input.pieces.map((piece) => piece.types[variableColumn(plan, variable)]));
    if (role === "spelt" && !types.has("text")) return null;
    if (role === "number" || role === "stored" || (role === "auto" && !types.has("text") && !types.has("boolean")))
      return null;
    const levels = levelsOf(plan, variable, input, store);
    if (levels.values.length === 1 && role !== "spelt")
      warnings.push(`${label} has one value only, so it has no effect to estimate.`);
    return levels;
  });
}
