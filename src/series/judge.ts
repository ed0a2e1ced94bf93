import { medianOf } from "../numerics/order.js";
import { fitSeries } from "./fit.js";
import { influenceIn } from "./influence.js";
import { Limits } from "./limits.js";
import { Search, spreadAt } from "./search.js";
import type { Break, Series, SeriesVerdict, Standard } from "./series.js";
import { learnSpread, type Spread } from "./spread.js";
import { GROSS_CHANGE, LONGEST_FAULT, RETURN_TOLERANCE, UNIT_TOLERANCE } from "./thresholds.js";
import type { Filters } from "./variances.js";

/** Some periods whose level is off by `shift`, in the units of the fit. */
interface Stretch extends Break {
  shift: number;
}

export function isChangeOfUnit(factor: number): boolean {
  const change = Math.abs(Math.log(factor));
  const power = Math.max(1, Math.round(change / Math.LN10));
  return Number.isFinite(change) && (change >= GROSS_CHANGE || Math.abs(change - power * Math.LN10) < UNIT_TOLERANCE);
}

function spikesOf(search: Search): Stretch[] {
  return [...search.spikes.shifts].map(([t, shift]) => {
    const side = Math.sign(shift);
    const unit = search.ofSpikes.error[t] * spreadAt(search.spread, t, side);
    const [score, limit] = [Math.abs(shift) / unit, search.spikeLimit(t, side) / unit];
    return { from: t, until: t, side, shift, score, limit, holdsRows: true };
  });
}

/** Each step lasts until a later one takes it back, or to the end. One that is the series' habit is no fault. */
function stepsOf(search: Search, spread: Spread, periods: number): Stretch[] {
  const steps = [...search.steps.shifts].sort(([a], [b]) => a - b);
  const stretches: Stretch[] = [];
  const ends = new Set<number>();
  steps.forEach(([t, shift], i) => {
    if (ends.has(t)) return;
    const end = steps.slice(i + 1).find(([at, other]) => {
      const isSoon = at - t <= LONGEST_FAULT || at === steps[i + 1][0];
      return (
        isSoon &&
        !ends.has(at) &&
        Math.abs(shift + other) < RETURN_TOLERANCE * Math.max(Math.abs(shift), Math.abs(other))
      );
    });
    if (end) ends.add(end[0]);
    const side = Math.sign(shift);
    const unit = search.ofSteps.error[t] * spreadAt(spread, t, side);
    const [score, limit] = [Math.abs(shift) / unit, search.stepLimit(t, spread) / unit];
    const until = (end?.[0] ?? periods) - 1;
    // Of the two sides of a step, the later is blamed, unless the earlier is only the first few periods.
    if (i === 0 && !end && t <= LONGEST_FAULT / 2 && 2 * t < periods - t)
      stretches.push({ from: 0, until: t - 1, side: -side, shift: -shift, score, limit, holdsRows: true });
    else stretches.push({ from: t, until, side, shift, score, limit, holdsRows: until - t < LONGEST_FAULT });
  });
  return stretches.filter(({ score, limit }) => score > limit);
}

/** Joins the stretches that hold rows, are off in one way, and touch or have only gaps between them. */
function joined(stretches: Stretch[], values: Float64Array): Break[] {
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

/** Judges a series against itself. It needs at least one value. */
export function judgeSeries(series: Series, standard: Standard, filters: Filters): SeriesVerdict {
  const { values } = series;
  const fit = fitSeries(series, filters);
  const limits = new Limits(series, fit, standard);
  const search = new Search(series, fit, limits, filters);
  const stretches = spikesOf(search).filter(({ score, limit }) => score > limit);
  const level = fit.y.map((_, t) => search.expectedAt(t));
  if (search.steps.shifts.size > 0) {
    // Steps were sought with the spread of the noise. Only now that they are out can their own be learnt.
    const own = learnSpread(search.residualsOf(search.ofSteps), [], limits, search.spread.multiples);
    const spread = { ...own, up: Math.max(own.up, search.spread.core), down: Math.max(own.down, search.spread.core) };
    for (const step of stepsOf(search, spread, values.length)) {
      const { from, until, shift } = step;
      const first = values.subarray(from, Math.min(until + 1, from + LONGEST_FAULT));
      step.holdsRows ||= isChangeOfUnit(
        medianOf(first.map((value, i) => value / limits.stored(from + i, level[from + i] - shift))),
      );
      if (!step.holdsRows) step.level = limits.stored(from, level[from]);
      for (let t = from; t <= (step.holdsRows ? until : from); t++) level[t] -= shift;
      stretches.push(step);
    }
  }

  const asStored = (t: number, y: number): number => {
    const value = limits.stored(t, y);
    return value * fit.character.sign < 0 ? 0 : value;
  };
  const expected = level.map((y, t) => asStored(t, y));
  const { minChange = 0, direction = "both" } = standard;
  const isWatched = (side: number): boolean => direction !== (side > 0 ? "down" : "up");
  const matters = ({ from, until, side, level: after }: Break): boolean => {
    const own = after === undefined ? values.subarray(from, until + 1) : Float64Array.of(after);
    return isWatched(side) && !(medianOf(own.map((value, i) => Math.abs(value / expected[from + i] - 1))) < minChange);
  };
  const edge = (t: number, side: number): number => {
    if (!isWatched(side)) return side * Infinity;
    const reach = Math.abs(asStored(t, level[t] + side * search.spikeLimit(t, side)) - expected[t]);
    return expected[t] + side * Math.max(reach, minChange * Math.abs(expected[t]));
  };
  return {
    breaks: joined(stretches, values).filter(matters),
    expected,
    band: (t) => [edge(t, -1), edge(t, 1)],
    influence: influenceIn(fit, level, search.spread.core),
  };
}
