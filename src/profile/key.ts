import { soundsLikeKey } from "./names.js";
import type { Profile } from "./profile.js";
import { pairsIn, pairsInBoth, type Grouping } from "./statistics.js";

/** The columns that, with a time, tell a table's rows apart. */
export interface Key {
  columns: Profile[];
  groups: Grouping;
  /** Whether a series has one row for each time, as a rule. */
  isUnique: boolean;
}

/** Rows of one series that share a time: up to this share of what chance would give is put down to faults. */
const FAULTY_CLASHES = 0.3;
/** A series has at least this many rows on average. With fewer, the column names rows and not series. */
const FEWEST_ROWS = 1.5;

/** A column joins a key only if it leaves at most this share of the clashes. */
const LEAST_GAIN = 0.75;

/** The share by which a count of clashes can fall short by chance: one standard error, and never over a fifth. */
const chanceGain = (clashes: number): number => 1 / Math.sqrt(clashes + 25);

/** The groups of rows that agree in both. A row with a blank is in none, so that keys that go blank do not hide the key. */
export function crossed(a: Grouping, b: Grouping): Grouping {
  const [numbers, counts] = [new Map<number, number>(), [] as number[]];
  const codes = a.codes.map((code, row) => {
    if (code < 0 || b.codes[row] < 0) return -1;
    const pair = code * (b.counts.length + 1) + b.codes[row] + 1;
    const group = numbers.get(pair) ?? (numbers.set(pair, counts.length), counts.push(0) - 1);
    counts[group]++;
    return group;
  });
  return { codes, counts: Int32Array.from(counts) };
}

const oneGroup = (rows: number): Grouping => ({ codes: new Int32Array(rows), counts: Int32Array.of(rows) });

/** The pairs of rows in one series and one time, over the number that there would be by chance. */
function clashRatio(groups: Grouping, times: Grouping): number {
  const byChance = (pairsIn(groups.counts) * pairsIn(times.counts)) / pairsIn([groups.codes.length]);
  return pairsInBoth(groups, times) / byChance || 0;
}

/** Without a key, most rows must have a time of their own. `sampled` is the share of the table that the sample is. */
function isUnique(groups: Grouping, times: Grouping, sampled: number): boolean {
  const companions = (2 * pairsInBoth(groups, times)) / groups.codes.length / sampled;
  return (
    companions <= 2 * FAULTY_CLASHES && (groups.counts.length === 1 || clashRatio(groups, times) <= FAULTY_CLASHES)
  );
}

export function namedKey(columns: Profile[], times: Grouping, sampled: number): Key {
  const groups = columns.reduce(crossed, oneGroup(times.codes.length));
  return { columns, groups, isUnique: isUnique(groups, times, sampled) };
}

/**
 * Adds the column that best tells apart the rows of one time, until they all are. A number joins a key only if rows of
 * one time share it less often than chance would have them, as they do a shop's number and do not an amount.
 */
export function findKey(candidates: Profile[], times: Grouping, sampled: number): Key {
  const rows = times.codes.length;
  const isLabel = (column: Profile): boolean => column.kind !== "number" || soundsLikeKey(column);
  const usable = candidates.filter(
    ({ kind, isWhole, missing }) => (kind === "text" || kind === "boolean" || isWhole) && missing <= 0.5,
  );
  const columns: Profile[] = [];
  let groups = oneGroup(rows);
  for (let clashes = pairsInBoth(groups, times); clashes > 0;) {
    const before = clashRatio(groups, times);
    // What tells apart a few faulty rows is no part of the key, and would cut every series to pieces.
    const splitsFew = ({ counts }: Grouping, left: number): boolean =>
      left === 0 && counts.length <= groups.counts.length * (1 + (4 * clashes) / rows / sampled) + 1;
    const options = usable
      .filter((column) => !columns.includes(column))
      .map((column) => ({ column, groups: crossed(groups, column) }))
      .filter((option) => 2 * pairsIn(option.groups.counts) >= (FEWEST_ROWS - 1) * rows * sampled)
      .map((option) => ({
        ...option,
        clashes: pairsInBoth(option.groups, times),
        ratio: clashRatio(option.groups, times),
      }))
      .filter(
        (option) =>
          option.clashes <= LEAST_GAIN * clashes &&
          (!isUnique(groups, times, sampled) || splitsFew(option.groups, option.clashes)),
      )
      .filter((option) => isLabel(option.column) || option.ratio < before * (1 - chanceGain(option.clashes)))
      .sort(
        (a, b) =>
          Number(isLabel(b.column)) - Number(isLabel(a.column)) ||
          a.ratio - b.ratio ||
          a.groups.counts.length - b.groups.counts.length,
      );
    if (options.length === 0) break;
    columns.push(options[0].column);
    ({ groups, clashes } = options[0]);
  }
  // A column that was taken early, such as a state, may say nothing once a later one, such as a town, is in.
  for (const column of [...columns]) {
    const rest = columns.filter((other) => other !== column);
    if (pairsInBoth(rest.reduce(crossed, oneGroup(rows)), times) <= pairsInBoth(groups, times))
      columns.splice(columns.indexOf(column), 1);
  }
  return namedKey(
    candidates.filter((column) => columns.includes(column)),
    times,
    sampled,
  );
}
