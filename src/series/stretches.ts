import { medianOf } from "../numerics/order.js";
import { spreadAt, type Search } from "./search.js";
import type { Break } from "./series.js";
import type { Spread } from "./spread.js";
import { LONGEST_FAULT, RETURN_TOLERANCE } from "./thresholds.js";

/** Some periods whose level is off by `shift`, in the units of the fit. */
export interface Stretch extends Break {
  shift: number;
}

/** A series' usual level is the median of this many periods before a step, in which a fault is a minority. */
const USUAL_PERIODS = 8 * LONGEST_FAULT;

export function spikesOf(search: Search): Stretch[] {
  return [...search.spikes.shifts].map(([t, shift]) => {
    const side = Math.sign(shift);
    const unit = search.ofSpikes.error[t] * spreadAt(search.spread, t, side);
    const [score, limit] = [Math.abs(shift) / unit, search.spikeLimit(t, side) / unit];
    return { from: t, until: t, side, shift, score, limit, holdsRows: true };
  });
}

/**
 * The stretches that steps begin. Each lasts until the series is back, by another step or by degrees, or to the end.
 * `spread` is that of the series' steps.
 */
export function stepsOf(search: Search, spread: Spread): Stretch[] {
  const [level, sloping] = [search.level(false), search.level(true)];
  const steps = [...search.steps.shifts].sort(([a], [b]) => a - b);
  const stretches: Stretch[] = [];
  for (const [i, [t, shift]] of steps.entries()) {
    const [side, size, last] = [Math.sign(shift), Math.abs(shift), stretches.at(-1)];
    const before = medianOf(level.subarray(Math.max(0, t - USUAL_PERIODS), t));
    const [back] =
      steps
        .slice(i + 1)
        .find(([at, other]) => at - t <= LONGEST_FAULT && Math.abs(shift + other) < RETURN_TOLERANCE * size) ?? [];
    const soon = Math.min(t + LONGEST_FAULT / 2, level.length - 1);
    // A step that ends a stretch, or that takes the series back to its usual level, is a recovery.
    const endsLast = last && side !== last.side && t <= last.until + LONGEST_FAULT / 2 && last.until < level.length - 1;
    if (endsLast || (back === undefined && soon > t + 3 && side * (level[soon] - before) < RETURN_TOLERANCE * size))
      continue;

    const unit = search.ofSteps.error[t] * spreadAt(spread, t, side);
    const [score, limit] = [size / unit, search.stepLimit(t, spread) / unit];
    if (!(score > limit)) continue;
    const returned =
      back ??
      level.findIndex(
        (value, at) =>
          at > soon &&
          Math.min(side * (value - before), side * (sloping[at] - sloping[t - 1])) < RETURN_TOLERANCE * size,
      );
    const until = (returned < 0 ? level.length : returned) - 1;
    // Of the two sides of a step, the later is blamed, unless the earlier is only the first few periods.
    if (i === 0 && returned < 0 && t <= LONGEST_FAULT / 2 && 2 * t < level.length - t)
      stretches.push({ from: 0, until: t - 1, side: -side, shift: -shift, score, limit, holdsRows: true });
    else stretches.push({ from: t, until, side, shift, score, limit, holdsRows: until - t < LONGEST_FAULT });
  }
  return stretches;
}

/** Joins the stretches that hold rows, are off in one way, and touch or have only gaps between them. */
export function joined(stretches: Stretch[], values: Float64Array): Break[] {
  const breaks: Break[] = [];
  for (const { from, until, side, score, limit, holdsRows, level } of stretches.sort((a, b) => a.from - b.from)) {
    const last = breaks.findLast((each) => each.holdsRows);
    const touches = last && values.subarray(last.until + 1, from).every(Number.isNaN);
    if (holdsRows && touches && last.side === side)
      Object.assign(last, { until: Math.max(last.until, until) }, score > last.score && { score, limit });
    else breaks.push({ from, until, side, score, limit, holdsRows, level });
  }
  return breaks;
}
