import { entryText, numberLabel, type Column, type NumberColumn } from "../data/frame.js";
import { loadColumn, type Piece } from "../data/piece.js";
import { quoted } from "../errors.js";
import type { Store } from "../execution/store.js";
import { parseNumber } from "../formula/evaluate.js";
import { deparseNumber, namesIn } from "../formula/expression.js";
import { variableColumn, type Plan } from "../formula/plan.js";
import { beyondLimit, LIMITS } from "../limits.js";
import { locateRow, type StagedInput } from "./input.js";
import { valueError } from "./stage.js";

/** A factor's levels in order: the values that the data holds, and their names in coefficients. */
export interface Levels {
  values: (string | number)[];
  names: string[];
}

/** With more distinct numbers than this, text is a column of measurements and not of codes. */
const MOST_CODES = 10;
/** So few distinct texts among many numbers stand for missing values, however many rows hold them. */
const MOST_PLACEHOLDERS = 3;
/** A bound or a range, such as `3+`, `<5` or `1-2`. */
const CODE = /^\s*(?:[<>≤≥]=?\s*[\d.]+|[\d.]+\s*\+|[\d.]+\s*[-–]\s*[\d.]+)\s*$/;

/** Calls `visit` with each distinct value of a column, its count and its first row. False stops the visit. */
function eachValue(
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

/** Refuses text that is really a column of measurements, which would otherwise become a factor. */
function checkNotMeasurements(
  plan: Plan,
  variable: number,
  input: StagedInput,
  store: Store,
  warnings: string[],
): void {
  const { label, expression } = plan.variables[variable];
  const [numbers, texts] = [new Set<string>(), new Set<string>()];
  let [numberRows, textRows, onlyCodes] = [0, 0, true];
  let first: { value: string; piece: Piece; row: number } | undefined;
  for (const piece of input.pieces)
    eachValue(loadColumn(store, piece, variableColumn(plan, variable)), true, (value, count, row) => {
      const text = String(value);
      if (Number.isNaN(parseNumber(text))) {
        textRows += count;
        if (texts.size <= MOST_CODES) texts.add(text);
        onlyCodes &&= CODE.test(text);
        first ??= { value: text, piece, row };
      } else {
        numberRows += count;
        if (numbers.size <= MOST_CODES) numbers.add(text);
      }
      return true;
    });
  const hasPlaceholders = numbers.size > MOST_CODES && texts.size <= MOST_PLACEHOLDERS;
  if (numberRows <= textRows && !hasPlaceholders) return;
  const isRareSlip = textRows > 0 && !onlyCodes && numbers.size >= 5 && textRows <= 0.1 * (numberRows + textRows);
  if (numbers.size <= MOST_CODES && !isRareSlip) {
    if (first)
      warnings.push(`${label} holds numbers and text such as ${quoted(first.value)}, so it is taken as a factor.`);
    return;
  }
  const { piece, row } = first ?? { piece: input.pieces[0], row: 0 };
  const { file, fileRow } = locateRow(
    input.origins,
    (loadColumn(store, piece, 0) as NumberColumn).values[row] + piece.rowBase,
  );
  const problem = first
    ? `${quoted(first.value)} is not a number, though most of the column's values are. Correct it, leave the cell empty, or write factor(${label}) if these are categories.`
    : `numbers are stored as text. Write as.numeric(${label}) for a measurement, or factor(${label}) for categories.`;
  throw valueError("STRAY_TEXT", file, fileRow, namesIn(expression)[0], first?.value ?? [...numbers][0], problem);
}

/** The levels of each variable that is a factor, judged on all rows; null for a number. */
export function findLevels(plan: Plan, input: StagedInput, store: Store, warnings: string[]): (Levels | null)[] {
  return plan.variables.map(({ label, role }, variable) => {
    const column = variableColumn(plan, variable);
    const types = new Set(input.pieces.map((piece) => piece.types[column]));
    if (role === "number" || (role === "auto" && !types.has("text") && !types.has("boolean"))) return null;
    if (role === "auto" && types.has("text")) checkNotMeasurements(plan, variable, input, store, warnings);
    const values = distinctValues(store, input.pieces, column, LIMITS.levels);
    if (!values)
      throw beyondLimit(
        `${label} has too many levels`,
        LIMITS.levels,
        "Make it the cluster or a random effect, or merge levels.",
      );
    if (values.length === 1) warnings.push(`${label} has one value only, so it has no effect to estimate.`);
    const type = types.has("boolean") ? "boolean" : types.has("time") ? "time" : "number";
    const nameOf = (value: number): string =>
      type !== "number" || Number.isInteger(value) ? numberLabel(value, type) : deparseNumber(value);
    return { values, names: values.map((value) => (typeof value === "string" ? value : nameOf(value))) };
  });
}

/** Each row's position among the levels. */
export function levelPositions(column: Column, levels: Levels): Float64Array {
  const positions = new Map(levels.values.map((value, position) => [value, position]));
  const result = new Float64Array(column.kind === "text" ? column.codes.length : column.values.length);
  if (column.kind === "number") {
    const asText = typeof levels.values[0] === "string";
    const { values, type } = column;
    for (let row = 0; row < result.length; row++)
      result[row] = positions.get(asText ? numberLabel(values[row], type) : values[row]) ?? NaN;
    return result;
  }
  const byEntry = Float64Array.from(
    { length: column.offsets.length - 1 },
    (_, entry) => positions.get(entryText(column, entry)) ?? NaN,
  );
  for (let row = 0; row < result.length; row++) result[row] = byEntry[column.codes[row]];
  return result;
}
