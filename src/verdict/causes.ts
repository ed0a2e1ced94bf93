import { ascending, medianOf, quantileOf } from "../numerics/order.js";
import {
  FEWEST_ALIKE,
  HABIT_RUNS,
  HABIT_SHARE,
  LONGEST_FAULT,
  MOST_EPISODES,
  NOTABLE_CHANGE,
} from "../series/thresholds.js";
import { ROW_COUNT, type Incident } from "./incident.js";
import { segmentOf, type Segment } from "./segments.js";

/** Incidents that are one event: of one series, or of several that broke alike in the same period. */
export interface Cause {
  incidents: Incident[];
  from: number;
  until: number;
  /** What it is named by, if not by its period. */
  series?: number;
  segment?: Segment;
  /** Set if it is told as part of the finding of this other period. */
  toldWith?: number;
}

function groupedBy<Item>(items: Item[], keyOf: (item: Item) => string): Item[][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    (groups.get(key) ?? groups.set(key, []).get(key))?.push(item);
  }
  return [...groups.values()];
}

/**
 * Where series end all the time, as products do, an ending is no fault: only a period with many more than usual is.
 * Where a few have ended over the years, those of long ago are history.
 */
function withoutUsualEndings(groups: Incident[][], series: number, periods: number): Incident[][] {
  const isEnding = ([{ kind, until, series: own }]: Incident[]): boolean =>
    kind === "absent" && until === periods - 1 && own >= 0;
  const isOld = ([{ from }]: Incident[]): boolean => periods - from > LONGEST_FAULT;
  const old = groups.filter((group) => isEnding(group) && isOld(group));
  const ended = old.flat().length;
  if (old.length < HABIT_RUNS || ended < HABIT_SHARE * series) return groups;
  // Endings may crowd into one stretch, as lives do, so a period that has any counts as well as the average one.
  const usual = Math.max(
    ended / (periods - LONGEST_FAULT),
    old.length >= LONGEST_FAULT ? quantileOf(ascending(old.map(({ length }) => length)), 0.75) - 1 : 0,
  );
  const isRoutine = usual * LONGEST_FAULT >= FEWEST_ALIKE;
  return groups.filter(
    (group) => !isEnding(group) || group.length >= FEWEST_ALIKE + 5 * usual || (!isOld(group) && !isRoutine),
  );
}

/** Where several series have had small changes at times of their own, such changes are the table's habit. */
function withoutUsualChanges(groups: Incident[][], wantsSmall: (column: number) => boolean): Incident[][] {
  const sizeOf = ([{ actual, expected }]: Incident[]): number =>
    medianOf(actual.map((value, i) => Math.abs(Math.log(value / expected[i]))));
  const small = groups.filter((group) => {
    const [{ kind, column, series, isSigned, shared }] = group;
    const isOwn = kind === "level" && series >= 0 && shared === undefined && group.length < FEWEST_ALIKE;
    return isOwn && !isSigned && !wantsSmall(column) && sizeOf(group) < NOTABLE_CHANGE;
  });
  const usual = new Set(
    groupedBy(small, ([{ column }]) => String(column)).flatMap((ofColumn) => {
      const sizes = ofColumn.map(sizeOf).sort((a, b) => b - a);
      const isHabit = new Set(ofColumn.map(([{ series }]) => series)).size >= HABIT_RUNS;
      return isHabit ? ofColumn.filter((group) => sizeOf(group) < 2 * sizes[HABIT_RUNS - 1]) : [];
    }),
  );
  return groups.filter((group) => !usual.has(group));
}

/** Gaps and blanks that many series had long ago, each at a time of its own, are one matter: a patchy past. */
function withPatchyPast(groups: Incident[][], series: number, periods: number): Incident[][] {
  const isPast = ([{ kind, until, series: own }]: Incident[]): boolean =>
    (kind === "absent" || kind === "blank") && own >= 0 && periods - until > LONGEST_FAULT;
  const past = groups.filter((group) => isPast(group) && group.length < FEWEST_ALIKE);
  const patchy = groupedBy(past, ([{ kind, column }]) => `${kind} ${column}`).filter(
    (ofKind) => new Set(ofKind.flat().map((each) => each.series)).size >= Math.max(HABIT_RUNS, HABIT_SHARE * series),
  );
  const joined = new Set(patchy.flat());
  return [...groups.filter((group) => !joined.has(group)), ...patchy.map((ofKind) => ofKind.flat())];
}

/** Too many rows that are known to be copies are told as copies. */
function withoutRetold(incidents: Incident[]): Incident[] {
  const copied = incidents.filter(({ kind, column }) => kind === "repeated" && column === ROW_COUNT);
  const isSurplus = ({ kind, column, side }: Incident): boolean => kind === "level" && column === ROW_COUNT && side > 0;
  return incidents.filter(
    (each) =>
      !isSurplus(each) ||
      !copied.some(({ series, from, until }) => series === each.series && from <= each.from && until >= each.until),
  );
}

/**
 * A table that is one series has a finding for each episode. If those keep coming, only the largest and the latest
 * have their own, and the rest are told together. They all keep their rows.
 */
function withRecurringJoined(causes: Cause[], periods: number): Cause[] {
  const sizeOf = ({ incidents: [{ actual, expected }] }: Cause): number =>
    actual.reduce((most, value, i) => Math.max(most, Math.abs(value - expected[i]) || 0), 0);
  const past = causes.filter(({ from, incidents: [{ series }] }) => series < 0 && periods - from > LONGEST_FAULT);
  for (const alike of groupedBy(past, ({ incidents: [{ kind, column }] }) => `${kind} ${column}`)) {
    const rest = alike
      .sort((a, b) => sizeOf(b) - sizeOf(a) || b.until - b.from - (a.until - a.from))
      .slice(alike[0].incidents[0].kind === "level" ? MOST_EPISODES : 1);
    if (rest.length >= HABIT_RUNS) for (const cause of rest) cause.toldWith = rest[0].from;
  }
  return causes;
}

/** `wantsSmall` says whether the user has set a column's least change. */
export function causesOf(
  incidents: Incident[],
  segments: Segment[],
  { series, periods }: { series: number; periods: number },
  wantsSmall: (column: number) => boolean,
): Cause[] {
  const alike = groupedBy(withoutRetold(incidents), ({ shared, kind, column, from, side, holdsRows, series: own }) =>
    shared === undefined ? [kind, column, from, side, holdsRows, own < 0].join() : String(shared),
  );
  const causeOf = (own: Incident[]): Cause => ({
    incidents: own,
    from: own.reduce((first, { from }) => Math.min(first, from), Infinity),
    until: own.reduce((last, { until }) => Math.max(last, until), 0),
  });
  const unusual = withoutUsualChanges(withoutUsualEndings(alike, series, periods), wantsSmall);
  // What breaks in one column of some series and in another of the rest, at the same time, is one event too.
  const eventOf = ({ kind, from, side }: Incident): string => [kind, from, side].join();
  const events = new Map(
    groupedBy(unusual.flat(), eventOf).map((all) => [eventOf(all[0]), new Set(all.map((each) => each.series))]),
  );
  const causes = withPatchyPast(unusual, series, periods).flatMap((group): Cause[] => {
    const own = new Set(group.map((each) => each.series));
    const members = own.size < FEWEST_ALIKE ? events.get(eventOf(group[0]))! : own;
    if (group[0].series < 0) return [causeOf(group)];
    const segment = members.size > 1 ? segmentOf(segments, members) : undefined;
    if (segment || members.size >= Math.min(FEWEST_ALIKE, Math.max(2, series))) return [{ ...causeOf(group), segment }];
    return group.map((each) => ({ ...causeOf([each]), series: each.series }));
  });
  return series === 0 ? withRecurringJoined(causes, periods) : causes;
}
