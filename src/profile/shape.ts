import { parseNumber } from "../formula/spelling.js";
import { calendarClocks, namedClock, plainClock, type Clock } from "./clock.js";
import { chooseCluster } from "./cluster.js";
import { crossed, findKey, namedKey, type Key } from "./key.js";
import { namesKey, namesTimePart, soundsLikePlace, soundsLikeTime, soundsLikeUpkeep } from "./names.js";
import { looksLikeCalendar, profileOf, uselessness, type Profile } from "./profile.js";
import { isConstantWithin, pairsIn, quantiles, type Grouping } from "./statistics.js";
import { chooseTime } from "./time.js";

/** A table as series: what tells its time, what names a series, and what is measured. */
export interface Shape {
  clock: Clock;
  key: Key;
  measures: string[];
  /** Yes-or-no columns, which may explain the measures. */
  conditions: string[];
  leftOut: { column: string; reason: string }[];
  /** About how many rows the series of a typical row has in the whole table. */
  rowsInSeries: number;
}

/** The columns that the user has given a part, by their exact names. */
export type Given = Partial<Record<"cluster" | "time" | "response" | "by", string[]>>;

/** More yes-or-no columns would cost each series more than they explain. */
const MOST_CONDITIONS = 8;
const DAYS_A_YEAR = 366;

/** A column holds numbers while its words are few beside them, so that however often an error is repeated it stays on. */
function holdsNumbers({ kind, levels }: Profile): boolean {
  const numbers = kind === "text" ? levels.filter((level) => !Number.isNaN(parseNumber(String(level)))) : [];
  return kind === "number" || numbers.length > levels.length / 2;
}

/** Unlike a running total, a row counter leaves hardly a gap. */
function numbersRows({ isCounter, values, levels }: Profile, tableRows: number): boolean {
  const [least, most] = quantiles(values, 0, 1);
  return isCounter && levels.length >= 0.99 * values.length && most - least < 1.2 * tableRows;
}

function reasonToLeaveOut(column: Profile, { groups }: Key, tableRows: number): string | undefined {
  if (column.levels.length === 0) return "empty";
  if (column.isAsWritten) return "cannot be read";
  if (column.kind === "time") return "another time";
  if (!holdsNumbers(column)) return "text";
  if (numbersRows(column, tableRows) || (column.isWhole && namesKey(column))) return "an identifier";
  if (namesTimePart(column) && (column.levels.length <= DAYS_A_YEAR || looksLikeCalendar(column)))
    return "a part of the time";
  return soundsLikePlace(column) && isConstantWithin(column, groups) ? "a place" : undefined;
}

const isYesOrNo = ({ kind, levels }: Profile): boolean =>
  kind === "boolean" || (levels.length === 2 && levels[0] === 0 && levels[1] === 1);

/** What speaks for a time, from the weightiest. Of equals, the one in the earlier column wins. */
function meritsOf({ clock: { times, reading }, key }: { clock: Clock; key: Key }): number[] {
  const isUpkeep = reading.columns.some(soundsLikeUpkeep);
  const flags = [times.levels.length >= 3, !isUpkeep, key.isUnique, key.isUnique && key.columns.length > 0];
  // A finer time that leaves the key shorter has taken a column that only pretended to be part of it.
  return [...flags.map(Number), -key.columns.length];
}

function bestOf(options: { clock: Clock; key: Key }[]): { clock: Clock; key: Key } | undefined {
  const gap = (a: number[], b: number[]): number => b.map((merit, i) => merit - a[i]).find(Boolean) ?? 0;
  return options
    .filter(({ clock }) => clock.times.levels.length > 1)
    .sort((a, b) => gap(meritsOf(a), meritsOf(b)))
    .at(0);
}

/** Finds a table's shape from the profiles of a sample. Undefined if no column is a time. */
export function findShape(
  profiles: Profile[],
  given: Given,
  sample: { rows: number; tableRows: number },
): Shape | undefined {
  const sampled = sample.rows / sample.tableRows;
  const named = (names: string[] = []): Profile[] =>
    names.map((name) => profiles.find((column) => column.name === name)!);
  const free = profiles.filter(({ name }) => !Object.values(given).flat().includes(name));
  const besides = ({ reading }: Clock): Profile[] =>
    free.filter(({ name }) => !reading.columns.some((each) => each.name === name));
  const withKey = (clock: Clock): { clock: Clock; key: Key } => {
    // Each segment is a table of its own, so its series need only be told apart within it.
    const times = named(given.by).reduce<Grouping>(crossed, clock.times);
    return {
      clock,
      key: given.cluster ? namedKey(named(given.cluster), times, sampled) : findKey(besides(clock), times, sampled),
    };
  };
  const usable = free.filter((column) => !uselessness(column));
  const cluster = (): Profile | undefined =>
    named(given.cluster).at(0) ?? chooseCluster(usable, named(given.response).at(0), undefined, sampled);
  const plain = (): Clock[] => {
    const own = cluster();
    const time = chooseTime(
      free.filter((column) => column !== own && (usable.includes(column) || soundsLikeTime(column))),
      own,
    );
    return time ? [plainClock(time)] : [];
  };
  const best = given.time
    ? withKey(namedClock(named(given.time)))
    : (bestOf(calendarClocks(free).map(withKey)) ?? bestOf(plain().map(withKey)));
  if (!best) return undefined;

  const { clock } = best;
  // Where no key tells the rows apart they are events, and a column that groups them makes series of their counts.
  const grouping =
    best.key.isUnique || given.cluster ? undefined : [cluster()].filter((column) => besides(clock).includes(column!));
  const key = grouping ? { ...namedKey(grouping as Profile[], clock.times, sampled), isUnique: false } : best.key;
  const others = besides(clock).filter((column) => !key.columns.includes(column));
  const conditions = others.filter(isYesOrNo).slice(0, MOST_CONDITIONS);
  const reasons = others.map((column) => ({
    column: column.name,
    reason: isYesOrNo(column)
      ? "yes or no"
      : (reasonToLeaveOut(column, key, sample.tableRows) ?? (given.response && "not asked for")),
  }));
  return {
    clock,
    key,
    measures: given.response ?? reasons.filter(({ reason }) => !reason).map(({ column }) => column),
    conditions: conditions.map(({ name }) => name),
    leftOut: reasons.flatMap(({ column, reason }) =>
      reason && !conditions.some(({ name }) => name === column) ? [{ column, reason }] : [],
    ),
    rowsInSeries: 1 + (2 * pairsIn(key.groups.counts)) / key.groups.codes.length / sampled,
  };
}

/** A shape's key and time as one column each, for a model to be chosen with. */
export function layoutOf({ key, clock }: Shape, profiles: Profile[]): { cluster?: Profile; time?: Profile } {
  const parts = key.columns.map(({ name }) => name);
  const cells = Array.from(key.groups.codes, String);
  return {
    cluster:
      parts.length < 2
        ? key.columns.at(0)
        : { ...profileOf({ name: parts.join(), type: "number", cells }, cells.length), kind: "text", parts },
    time: clock.times.parts ? clock.times : profiles.find(({ name }) => name === clock.times.name),
  };
}
