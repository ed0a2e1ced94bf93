import { withoutGross } from "./gross.js";
import { canBeLogged, characterOf, isRunningTotal, logScale } from "./scale.js";
import type { Member } from "./shared.js";
import { learnSpread } from "./spread.js";
import { roughSpread } from "./tame.js";
import { HABITUAL_CHANGE, NEARLY_ALL, TRIVIAL_CHANGE } from "./thresholds.js";
import type { Filters } from "./variances.js";

/** The changes of each series that their typical spread is learnt from. */
const RECENT_CHANGES = 50;

/**
 * Some series as logarithms, or in their own spreads. Their gross values are left out, since so many of them may have
 * one in a period that they would outvote the rest; but not where nearly all have one, which is then what they share.
 */
export function onCommonScale(stored: Member[], isLog: boolean, filters: Filters): Member[] {
  const periods = stored.reduce((most, { first, values }) => Math.max(most, first + values.length), 0);
  const [present, gross] = [new Float64Array(periods), new Float64Array(periods)];
  const members = stored.flatMap(({ first, values }) => {
    const character = characterOf(values);
    if ((isLog && !canBeLogged(character)) || isRunningTotal(values, character)) return [];
    const sound = withoutGross(values, character, filters.seasonsWithin(first, first + values.length));
    const [scale, unit] = [logScale(character), isLog ? 1 : roughSpread(sound)];
    if (!(unit > 0)) return [];
    values.forEach((value, t) => {
      present[first + t] += Number(value === value);
      gross[first + t] += Number(value === value && Number.isNaN(sound[t]));
    });
    return [
      { first, sound, values: values.map((value) => (isLog ? character.sign * scale.forward(value) : value / unit)) },
    ];
  });
  return members.map(({ first, sound, values }) => ({
    first,
    values: values.map((value, t) =>
      sound[t] === sound[t] || gross[first + t] >= NEARLY_ALL * present[first + t] ? value : NaN,
    ),
  }));
}

/** The spread of a typical series about what all share, from their changes from one period to the next. */
export function borrowedSpread(members: Member[], shared: Float64Array | undefined, bound: number): number {
  const changes = members.flatMap(({ first, values }) => {
    const own = values.map((value, t) => value - (shared?.[first + t] || 0)).filter((value) => value === value);
    return Array.from(
      own.subarray(-RECENT_CHANGES),
      (value, i) => (value - own[Math.max(0, own.length - RECENT_CHANGES) + i - 1]) / Math.SQRT2,
    );
  });
  const z = Float64Array.from(changes).filter((change) => !Number.isNaN(change));
  const isModerate = Uint8Array.from(z, (change) => Number(Math.abs(change) < HABITUAL_CHANGE / Math.SQRT2));
  const least = TRIVIAL_CHANGE / bound;
  const { up, down } = learnSpread(
    { z, isModerate },
    [],
    { borrowed: 1, least, bound },
    new Float64Array(z.length).fill(1),
  );
  return Math.max(up, down);
}
