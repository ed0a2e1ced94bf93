import { FEWEST_ALIKE, HABIT_RUNS, HABIT_SHARE, LONGEST_FAULT } from "../series/thresholds.js";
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
}

function groupedBy(incidents: Incident[], keyOf: (incident: Incident) => string): Incident[][] {
  const groups = new Map<string, Incident[]>();
  for (const incident of incidents) {
    const key = keyOf(incident);
    (groups.get(key) ?? groups.set(key, []).get(key))?.push(incident);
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
  const usual = ended / (periods - LONGEST_FAULT);
  const isRoutine = usual * LONGEST_FAULT >= FEWEST_ALIKE;
  return groups.filter(
    (group) => !isEnding(group) || group.length >= FEWEST_ALIKE + 5 * usual || (!isOld(group) && !isRoutine),
  );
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

export function causesOf(incidents: Incident[], segments: Segment[], series: number, periods: number): Cause[] {
  const alike = groupedBy(withoutRetold(incidents), ({ shared, kind, column, from, side, holdsRows, series: own }) =>
    shared === undefined ? [kind, column, from, side, holdsRows, own < 0].join() : String(shared),
  );
  const causeOf = (own: Incident[]): Cause => ({
    incidents: own,
    from: own.reduce((first, { from }) => Math.min(first, from), Infinity),
    until: own.reduce((last, { until }) => Math.max(last, until), 0),
  });
  return withoutUsualEndings(alike, series, periods).flatMap((group): Cause[] => {
    const members = new Set(group.map((each) => each.series));
    if (group[0].series < 0) return [causeOf(group)];
    const segment = members.size > 1 ? segmentOf(segments, members) : undefined;
    if (segment || members.size >= Math.min(FEWEST_ALIKE, Math.max(2, series))) return [{ ...causeOf(group), segment }];
    return group.map((each) => ({ ...causeOf([each]), series: each.series }));
  });
}
