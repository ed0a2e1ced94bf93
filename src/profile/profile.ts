import { parseAnswer, parseNumber } from "../formula/spelling.js";
import { parseTime } from "../time/parse.js";
import type { Cell, Sample, SampledColumn } from "./sample.js";
import { present, quantiles, shareOf, type Grouping } from "./statistics.js";

/** What a sample shows of a column. Its groups are its distinct values, ascending. */
export interface Profile extends Grouping {
  name: string;
  kind: "number" | "boolean" | "time" | "text";
  /** Whether it is stored as text, whatever that text spells. */
  isSpelt: boolean;
  /** Whether a few cells are not of its kind, as "n/a" among numbers. */
  hasStrays: boolean;
  levels: Cell[];
  /** NaN where there is no number. */
  values: Float64Array;
  /** Each row's rank, between 0 and 1. However wrong a value is, it can sway these only so far. */
  ranks: Float64Array;
  /** The share of rows with no value. */
  missing: number;
  isWhole: boolean;
  /** Whether it numbers the rows. */
  isCounter: boolean;
  isAsWritten?: boolean;
  /** For a key or a time that is made from columns, and is none itself: their names. */
  parts?: string[];
}

const SPELLINGS = [
  ["number", parseNumber],
  ["time", parseTime],
  ["boolean", parseAnswer],
] as const;

/** The kind of a column, and the number that each of its levels stands for. */
function reading(type: SampledColumn["type"], levels: Cell[], counts: Int32Array): Pick<Profile, "kind" | "values"> {
  if (typeof levels[0] !== "string") return { kind: type, values: Float64Array.from(levels as number[]) };
  const rows = counts.reduce((sum, count) => sum + count, 0);
  for (const [kind, parse] of SPELLINGS) {
    const values = Float64Array.from(levels as string[], parse);
    const parsed = counts.reduce((sum, count, level) => sum + (Number.isNaN(values[level]) ? 0 : count), 0);
    if (parsed >= 0.95 * rows) return { kind, values };
  }
  return { kind: "text", values: new Float64Array(levels.length).fill(NaN) };
}

/** Whole numbers that hardly repeat, and either fill their range evenly or rise from row to row with small gaps. */
function countsRows(values: Float64Array, distinct: number, tableRows: number): boolean {
  const numbers = present(values);
  if (numbers.length < 8 || distinct < 0.8 * numbers.length) return false;
  const [low, high] = quantiles(numbers, 0.1, 0.9);
  const step = (high - low) / (0.8 * tableRows);
  const rises = shareOf(
    numbers.subarray(1).map((value, row) => value - numbers[row]),
    (gap) => gap > 0,
  );
  return distinct >= 0.98 * numbers.length ? step < 3 || (rises > 0.98 && step < 50) : step < 1.05 && rises > 0.95;
}

export function profileOf({ name, type, cells, isAsWritten }: SampledColumn, tableRows: number): Profile {
  const distinct = [...new Set(cells)].filter((cell) => cell !== null);
  const isSpelt = typeof distinct[0] === "string";
  const levels: Cell[] = isSpelt ? distinct.sort() : [...Float64Array.from(distinct as number[]).sort()];
  const codeOf = new Map(levels.map((level, code) => [level, code]));
  const codes = new Int32Array(cells.length).map((_, row) => codeOf.get(cells[row]) ?? -1);
  const counts = new Int32Array(levels.length);
  for (const code of codes) if (code >= 0) counts[code]++;
  const { kind, values: ofLevel } = reading(type, levels, counts);

  const rankOf = new Float64Array(levels.length);
  const order = [...levels.keys()];
  if (isSpelt) order.sort((a, b) => ofLevel[a] - ofLevel[b] || 0);
  let below = 0;
  for (const level of order) {
    rankOf[level] = (below + counts[level] / 2) / cells.length;
    below += counts[level];
  }
  const byRow = (table: Float64Array): Float64Array =>
    new Float64Array(cells.length).map((_, row) => (Number.isFinite(table[codes[row]]) ? table[codes[row]] : NaN));
  const values = byRow(ofLevel);
  const isWhole = kind === "number" && shareOf(values, Number.isInteger) >= 0.99;
  return {
    ...{ name, kind, isSpelt, levels, codes, counts, values, isWhole, isAsWritten },
    hasStrays: kind !== "text" && ofLevel.some(Number.isNaN),
    ranks: byRow(rankOf),
    missing: 1 - below / cells.length,
    isCounter: isWhole && countsRows(values, levels.length, tableRows),
  };
}

/** The first of each set of rows that agree in all the columns. */
function firstCopies(columns: Profile[], rows: number): number[] {
  // Each column splits the groups of rows that have agreed so far.
  let groups = new Float64Array(rows);
  for (const { codes, levels } of columns) {
    const numbers = new Map<number, number>();
    groups = groups.map((group, row) => {
      const key = group * (levels.length + 1) + codes[row] + 1;
      if (!numbers.has(key)) numbers.set(key, row);
      return numbers.get(key)!;
    });
    if (numbers.size === rows) break;
  }
  return [...groups.keys()].filter((row) => groups[row] === row);
}

/** Profiles each column without the duplicated rows, which would make a time look as if it repeated. */
export function profilesOf({ columns, rows, tableRows }: Sample): Profile[] {
  const profiles = columns.map((column) => profileOf(column, tableRows));
  // A copy may have been given a key of its own.
  const isRowKey = ({ isCounter, kind, levels }: Profile): boolean =>
    isCounter || (kind === "text" && levels.length === rows);
  const kept = firstCopies(
    profiles.filter((column) => !isRowKey(column)),
    rows,
  );
  // Where most rows repeat, the values are just coarse.
  if (kept.length === rows || kept.length < 0.4 * rows) return profiles;
  return columns.map((column, k) => {
    const profile = profileOf({ ...column, cells: kept.map((row) => column.cells[row]) }, tableRows);
    return { ...profile, isCounter: profile.isCounter || profiles[k].isCounter };
  });
}

/** Why a column can play no part in a model, if it cannot. */
export function uselessness({ isAsWritten, missing, levels, isCounter, kind, codes }: Profile): string | undefined {
  if (isAsWritten) return "cannot be read";
  if (missing > 0.5) return "mostly empty";
  if (levels.length < 2) return "constant";
  if (isCounter) return "a row counter";
  if (kind === "text" && levels.length > 0.9 * codes.length) return "a key or free text";
  return undefined;
}

export const canBeTime = ({ kind, hasStrays }: Profile): boolean =>
  (kind === "number" || kind === "time") && !hasStrays;

/** Whether its values read as calendar years, as months or days such as 202401 and 20240131, or as Unix times. */
export function looksLikeCalendar({ kind, values, isWhole }: Profile): boolean {
  if (kind !== "number") return kind === "time";
  const [low, high] = quantiles(values, 0.02, 0.98);
  const isYears = (unit: number): boolean => low >= 1900 * unit && high < 2100 * unit;
  const isUnixTime = (unit: number): boolean => low >= 9e8 * unit && high < 2.5e9 * unit && high < 1.5 * low;
  const hasMonths = (unit: number): boolean =>
    shareOf(values, (value) => Math.abs((Math.floor(value / unit) % 100) - 6.5) < 6) > 0.98;
  if (!isWhole) return isYears(1);
  return isYears(1) || (isYears(100) && hasMonths(1)) || (isYears(1e4) && hasMonths(100)) || [1, 1000].some(isUnixTime);
}
