import type { ColumnKind } from "../../../src/data/arrow.js";
import { quoted } from "../../../src/errors.js";
import type { DateOrder } from "../../../src/time/parse.js";
import type { OpenContext } from "../format.js";
import type { DecimalMark } from "../text/numbers.js";
import {
  BOOLEAN,
  COMMA,
  DATE,
  DIFFERS,
  MISSING,
  NUMBER,
  ORNATE,
  PLACEHOLDER,
  POINT,
  TEXT,
  type Tally,
} from "../text/tally.js";
import type { ColumnSurvey } from "./column-survey.js";

/** How the cells of one column are read. */
export interface Spelling {
  position: number;
  kind: ColumnKind;
  dateOrder?: DateOrder;
  /** Set if numbers have a decimal comma or thousands separators. */
  decimal?: DecimalMark;
  /** The sign of currency or percent that its numbers may carry. */
  unit?: string;
  /** Whether cells such as `-` and `None` are missing. */
  placeholders?: boolean;
  decomposed?: boolean;
}

const only = (mark: number) => (readings: number) => (readings & NUMBER) === mark;
const isWord = (readings: number): boolean => readings === TEXT || (readings & DATE) > 0;
const isNumeric = (tally: Tally): boolean => tally.count((readings) => readings & NUMBER) > tally.count(isWord);

/** Decides how each column is meant, or says what is in doubt and which option settles it. */
export function settle(columns: ColumnSurvey[], delimiter: string, context: OpenContext): Spelling[] {
  const shown = new Set(columns.flatMap(({ tally }) => (isNumeric(tally) && shownMark(tally)) || []));
  const fileMark = shown.size === 1 ? [...shown][0] : undefined;
  return columns.map((column): Spelling => {
    const { tally, position, isKey, decomposed } = column;
    const dateOrder = tally.dateOrder(context.options.dateOrder);
    const numbers = tally.count((readings) => readings & NUMBER);
    const booleans = tally.count((readings) => readings & BOOLEAN);
    const words = tally.count(isWord);
    const placeholders = dateOrder !== undefined || numbers + booleans > words;
    warnOfMissing(tally, placeholders, context);
    // Keys are taken as written, so they are `empty` here, and agree with the typed keys of other files.
    if (isKey) return { position, kind: "empty", decomposed };
    if (dateOrder) {
      warnOfZone(tally, context);
      return { position, kind: "time", dateOrder, placeholders };
    }
    const unit = unitOf(column, context);
    const mark = decimalMark(tally, delimiter, fileMark, context);
    const misfits = tally.count(only(mark === "point" ? COMMA : POINT));
    const decimal = mark === "comma" || tally.count((readings) => readings & ORNATE) > 0 ? mark : undefined;
    const strays = words + misfits + (placeholders ? 0 : tally.counts[PLACEHOLDER]);
    const kind =
      strays > 0 || (numbers > 0 && booleans > 0)
        ? "text"
        : numbers > 0
          ? "number"
          : booleans > 0
            ? "boolean"
            : "empty";
    if (!placeholders) tally.warnOfTwins(context.warn);
    return {
      position,
      kind,
      decimal: placeholders || shownMark(tally) ? decimal : undefined,
      unit,
      placeholders,
      decomposed,
    };
  });
}

/** The one sign of currency or percent in a column of numbers. */
function unitOf({ tally, units, bare }: ColumnSurvey, { warn }: OpenContext): string | undefined {
  if (units.size === 0 || !isNumeric(tally)) return undefined;
  const [[unit, first]] = units;
  // Beside 5%, a plain 5 may be that or a hundred times as much.
  const other = [...units.values()].at(1) ?? (unit === "%" ? bare : undefined);
  if (other)
    throw tally.error(
      "AMBIGUOUS_INPUT",
      other,
      `but line ${first.line} has ${quoted(first.value)}. Write the whole column in one unit.`,
    );
  if (unit === "%") warn(`Percentages are read as fractions, so 5% is 0.05, first where ${tally.describe(first)}.`);
  return unit;
}

function warnOfZone(tally: Tally, { warn }: OpenContext): void {
  const first = tally.first((readings) => readings & DATE);
  if (first && /^[^+]* CST\b/.test(first.value))
    warn(`CST is read as North American time where ${tally.describe(first)}. For China, write +08:00 in its place.`);
}

/** The mark that most of a column's telling numbers have. */
function shownMark(tally: Tally): DecimalMark | undefined {
  const [points, commas] = [tally.count(only(POINT)), tally.count(only(COMMA))];
  return commas > points ? "comma" : points > 0 ? "point" : undefined;
}

function decimalMark(
  tally: Tally,
  delimiter: string,
  fileMark: DecimalMark | undefined,
  { options, warn }: OpenContext,
): DecimalMark {
  const known = options.decimal ?? shownMark(tally);
  if (!isNumeric(tally)) return known ?? "point";
  const misfit = known && tally.first(only(known === "comma" ? POINT : COMMA));
  // Passed on as text, 1.5 among decimal commas would look like one more number.
  if (misfit && (known === "comma" || options.decimal))
    throw tally.error(
      "STRAY_TEXT",
      misfit,
      `which is not a number with a decimal ${known}. Correct it, or give the right --decimal.`,
    );
  const doubtful = tally.first((readings) => readings & NUMBER && readings & DIFFERS);
  if (known || !doubtful) return known ?? "point";
  const withComma = tally.first((readings) => readings & DIFFERS && readings & ORNATE && readings & NUMBER);
  // Files with commas between fields have decimal points, unless they show otherwise.
  if (fileMark && (fileMark === "point" || delimiter !== "," || withComma)) return fileMark;
  if (withComma || fileMark || delimiter === ";") {
    const problem = "and no number there shows whether that mark is decimal or separates thousands.";
    throw tally.error("AMBIGUOUS_INPUT", withComma ?? doubtful, `${problem} Give --decimal point or --decimal comma.`);
  }
  if (delimiter !== ",")
    warn(
      `The point is read as a decimal mark where ${tally.describe(doubtful)}. Give --decimal comma if it separates thousands, or --decimal point if not.`,
    );
  return "point";
}

/** Among keys and words NA may be Namibia, and among numbers a dash may be zero. */
function warnOfMissing(tally: Tally, measured: boolean, { options, warn }: OpenContext): void {
  if (options.na !== undefined) return;
  const doubtful = measured
    ? tally.first((readings) => readings === PLACEHOLDER)
    : tally.counts[TEXT] > 0 && tally.first((readings) => readings === MISSING);
  if (doubtful)
    warn(
      `Cells are taken as missing, first where ${tally.describe(doubtful)}. List the spellings of a missing value with --na; --na "" leaves only empty cells missing.`,
    );
}
