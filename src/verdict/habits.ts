// What is odd for one series may be usual for its table. Each function takes and gives groups of incidents that are alike.
import { groupedBy } from "../data/grouped.js";
import { ascending, medianOf, quantileOf } from "../numerics/order.js";
import {
  fewestAlike,
  HABIT_RUNS,
  HABIT_SHARE,
  LONGEST_FAULT,
  NOTABLE_CHANGE,
  PATCH_SHARE,
} from "../series/thresholds.js";
import type { Incident } from "./incident.js";

/**
 * Where series end all the time, as products do, an ending is no fault: only a period with many more than usual is.
 * Where a few have ended over the years, those of long ago are history.
 */
export function withoutUsualEndings(groups: Incident[][], series: number, periods: number): Incident[][] {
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
  const isRoutine = usual * LONGEST_FAULT >= fewestAlike(series);
  return groups.filter(
    (group) => !isEnding(group) || group.length >= fewestAlike(series) + 5 * usual || (!isOld(group) && !isRoutine),
  );
}

/** Where several series have had small changes at times of their own, such changes are the table's habit. */
export function withoutUsualChanges(
  groups: Incident[][],
  series: number,
  wantsSmall: (column: number) => boolean,
): Incident[][] {
  const sizeOf = ([{ actual, expected }]: Incident[]): number =>
    medianOf(actual.map((value, i) => Math.abs(Math.log(value / expected[i]))));
  const small = groups.filter((group) => {
    const [{ kind, column, series: own, isSigned, shared }] = group;
    const isOwn = kind === "level" && own >= 0 && shared === undefined && group.length < fewestAlike(series);
    return isOwn && !isSigned && !wantsSmall(column) && sizeOf(group) < NOTABLE_CHANGE;
  });
  const usual = new Set(
    groupedBy(small, ([{ column }]) => String(column)).flatMap((ofColumn) => {
      const sizes = ofColumn.map(sizeOf).sort((a, b) => b - a);
      const isHabit = new Set(ofColumn.map(([each]) => each.series)).size >= HABIT_RUNS;
      return isHabit ? ofColumn.filter((group) => sizeOf(group) < 2 * sizes[HABIT_RUNS - 1]) : [];
    }),
  );
  return groups.filter((group) => !usual.has(group));
}

/** Gaps and blanks that many series had long ago, or that some keep having, are one matter: a patchy past. */
export function withPatchyPast(groups: Incident[][], series: number, periods: number): Incident[][] {
  const isPast = ([{ kind, until, series: own }]: Incident[]): boolean =>
    (kind === "absent" || kind === "blank") && own >= 0 && periods - until > LONGEST_FAULT;
  const past = groups.filter(
    (group) =>
      group[0].isUsual ?? (isPast(group) && group.length < Math.max(fewestAlike(series), PATCH_SHARE * series)),
  );
  const isPatchy = (ofKind: Incident[][]): boolean =>
    ofKind.some(([{ isUsual }]) => isUsual) ||
    new Set(
      ofKind
        .filter(({ length }) => length < fewestAlike(series))
        .flat()
        .map((each) => each.series),
    ).size >= Math.max(HABIT_RUNS, HABIT_SHARE * series);
  const patchy = groupedBy(past, ([{ kind }]) => kind)
    .filter(isPatchy)
    .flatMap((ofKind) => groupedBy(ofKind, ([{ column }]) => String(column)));
  const joined = new Set(patchy.flat());
  return [...groups.filter((group) => !joined.has(group)), ...patchy.map((ofKind) => ofKind.flat())];
}
