import { groupedBy } from "../data/grouped.js";
import { fewestAlike, HABIT_RUNS, LONGEST_FAULT, MOST_EPISODES } from "../series/thresholds.js";
import { withoutUsualChanges, withoutUsualEndings, withPatchyPast } from "./habits.js";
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
    actual.reduce((squares, value, i) => squares + ((value - expected[i]) ** 2 || 0), 0);
  const past = causes.filter(
    ({ from, incidents: [{ series, isUsual }] }) => series < 0 && (isUsual ?? periods - from > LONGEST_FAULT),
  );
  for (const alike of groupedBy(past, ({ incidents: [{ kind, column }] }) => `${kind} ${column}`)) {
    const rest = alike
      .sort((a, b) => sizeOf(b) - sizeOf(a) || b.until - b.from - (a.until - a.from))
      .slice(alike[0].incidents[0].kind === "level" ? MOST_EPISODES : 0);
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
  const alike = groupedBy(
    withoutRetold(incidents),
    ({ shared, kind, column, from, until, side, holdsRows, isUsual, series: own }) =>
      shared === undefined
        ? [kind, column, from, side, holdsRows, isUsual, own < 0, kind === "absent" && until === periods - 1].join()
        : String(shared),
  );
  const causeOf = (own: Incident[]): Cause => ({
    incidents: own,
    from: own.reduce((first, { from }) => Math.min(first, from), Infinity),
    until: own.reduce((last, { until }) => Math.max(last, until), 0),
  });
  const unusual = withoutUsualChanges(withoutUsualEndings(alike, series, periods), series, wantsSmall);
  // What breaks in one column of some series and in another of the rest, at the same time, is one event too.
  const eventOf = ({ kind, from, side }: Incident): string => [kind, from, side].join();
  const events = new Map(
    groupedBy(unusual.flat(), eventOf).map((all) => [eventOf(all[0]), new Set(all.map((each) => each.series))]),
  );
  const causes = withPatchyPast(unusual, series, periods).flatMap((group): Cause[] => {
    const own = new Set(group.map((each) => each.series));
    const members = own.size < fewestAlike(series) ? events.get(eventOf(group[0]))! : own;
    if (group[0].series < 0) return [causeOf(group)];
    const segment = members.size > 1 ? segmentOf(segments, members) : undefined;
    const isPatchy = group.some(({ from }) => from !== group[0].from);
    if (isPatchy && own.size === 1) return [{ ...causeOf(group), series: group[0].series }];
    if (segment || isPatchy || group[0].shared !== undefined || members.size >= fewestAlike(series))
      return [{ ...causeOf(group), segment }];
    return group.map((each) => ({ ...causeOf([each]), series: each.series }));
  });
  return series === 0 ? withRecurringJoined(causes, periods) : causes;
}
