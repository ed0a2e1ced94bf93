import { numberColumn, type NumberColumn } from "../data/frame.js";
import { quoted } from "../errors.js";
import { loadColumn, loadPiece, storeFrames, type Piece } from "../execution/piece.js";
import type { Store } from "../execution/store.js";
import { byEntry } from "../formula/evaluate.js";
import { namesIn } from "../formula/expression.js";
import { parseNumber, spelled } from "../formula/spelling.js";
import { mergeMoments, momentsOf, NO_MOMENTS } from "../terms/moments.js";
import { variableColumn, type Plan } from "../terms/plan.js";
import { isDisguised } from "./disguised.js";
import { type StagedInput } from "./input.js";
import { eachValue } from "./levels.js";
import { locateRow } from "./origins.js";
import { valueError } from "./variables.js";

/** With more distinct numbers than this, text is a column of measurements and not of codes. */
const MOST_CODES = 10;
/**
 * Among many distinct numbers, up to this many distinct texts are taken for placeholders of missing values, not levels.
 */
const MOST_PLACEHOLDERS = 3;
/** A bound or a range, such as `3+`, `<5` or `1-2`. */
const CODE = /^\s*(?:[<>≤≥]=?\s*[\d.]+|[\d.]+\s*\+|[\d.]+\s*[-–]\s*[\d.]+)\s*$/;

/** Whether a text column really holds measurements. Throws if it seems to, but some of its values are not numbers. */
function isMeasurement(plan: Plan, variable: number, input: StagedInput, store: Store, warnings: string[]): boolean {
  const { label, expression } = plan.variables[variable];
  const [numbers, texts] = [new Set<string>(), new Set<string>()];
  let [numberRows, textRows, onlyCodes] = [0, 0, true];
  /** The rows that look like numbers or dates: whatever the number of levels, and if the levels are many. */
  const disguised = { always: 0, amongMany: 0 };
  let first: { value: string; piece: Piece; row: number } | undefined;
  for (const piece of input.pieces)
    eachValue(loadColumn(store, piece, variableColumn(plan, variable)), true, (value, count, row) => {
      const text = String(value);
      if (Number.isNaN(parseNumber(text))) {
        textRows += count;
        if (texts.size <= MOST_CODES) texts.add(text);
        if (isDisguised(text, false)) disguised.always += count;
        if (isDisguised(text, true)) disguised.amongMany += count;
        onlyCodes &&= CODE.test(text);
        first ??= { value: text, piece, row };
      } else {
        numberRows += count;
        if (numbers.size <= MOST_CODES) numbers.add(text);
      }
      return true;
    });
  // Every value here is a number. The column may be text only because of rows that were left out or are in another
  // segment.
  if (!first && input.wordy.has(namesIn(expression)[0])) return true;
  if (!first) {
    if (numbers.size > MOST_CODES)
      warnings.push(
        `${label} holds numbers stored as text, and is taken as a measurement. Write factor(${label}) for categories.`,
      );
    else if (numbers.size > 0)
      warnings.push(
        `${label} holds a few numbers stored as text, and is taken as a factor. Write factor(${label}) if that is meant, or store them as numbers.`,
      );
    return numbers.size > MOST_CODES;
  }
  const hasPlaceholders = numbers.size > MOST_CODES && texts.size <= MOST_PLACEHOLDERS;
  if (numberRows <= textRows && !hasPlaceholders) {
    const isMany = texts.size > MOST_CODES;
    const alike = numberRows + (isMany ? disguised.amongMany : disguised.always);
    if (alike >= 0.8 * (numberRows + textRows) && (isMany || !onlyCodes || /^\d{4}-/.test(first.value)))
      warnings.push(
        `${label} holds text such as ${quoted(first.value)}, which is not read as a number or a date, so it is taken as a factor. Store it as numbers or dates, or write factor(${label}) if that is meant.`,
      );
    return false;
  }
  const isRareSlip = textRows > 0 && !onlyCodes && numbers.size >= 5 && textRows <= 0.1 * (numberRows + textRows);
  if (numbers.size <= MOST_CODES && !isRareSlip) {
    warnings.push(`${label} holds numbers and text such as ${quoted(first.value)}, so it is taken as a factor.`);
    return false;
  }
  const { piece, row } = first;
  const { file, fileRow } = locateRow(
    input.origins,
    (loadColumn(store, piece, 0) as NumberColumn).values[row] + piece.rowBase,
  );
  const problem = `${quoted(first.value)} is not a number, though most of the column's values are. Correct it, leave the cell empty, or write factor(${label}) if these are categories.`;
  throw valueError("STRAY_TEXT", file, fileRow, namesIn(expression)[0], first.value, problem);
}

export function asNumbers(plan: Plan, variable: number, input: StagedInput, store: Store): StagedInput {
  const position = variableColumn(plan, variable);
  const parse = plan.variables[variable].role === "spelt" ? spelled : parseNumber;
  let moments = NO_MOMENTS;
  const pieces = input.pieces.map((piece) => {
    const { rows, columns } = loadPiece(store, piece);
    const column = columns[position];
    const values = column.kind === "text" ? byEntry(column, parse) : column.values;
    moments = mergeMoments(moments, momentsOf(values));
    return {
      ...storeFrames(store, [{ rows, columns: columns.with(position, numberColumn(values)) }])[0],
      rowBase: piece.rowBase,
    };
  });
  return { ...input, pieces, moments: input.moments.with(variable, moments) };
}

/** Turns each covariate that is numbers stored as text into numbers, so that what stays text is a factor. */
export function settleText(plan: Plan, input: StagedInput, store: Store, warnings: string[]): StagedInput {
  return plan.variables.reduce((settled, { role }, variable) => {
    const isText =
      role === "auto" && settled.pieces.some((piece) => piece.types[variableColumn(plan, variable)] === "text");
    return isText && isMeasurement(plan, variable, settled, store, warnings)
      ? asNumbers(plan, variable, settled, store)
      : settled;
  }, input);
}
