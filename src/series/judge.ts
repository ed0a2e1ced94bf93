import { medianOf } from "../numerics/order.js";
import { fitSeries } from "./fit.js";
import { influenceIn } from "./influence.js";
import { Limits } from "./limits.js";
import { Search } from "./search.js";
import type { Break, Series, SeriesVerdict, Standard } from "./series.js";
import { learnSpread } from "./spread.js";
import { joined, spikesOf, stepsOf } from "./stretches.js";
import { GROSS_CHANGE, LONGEST_FAULT, UNIT_TOLERANCE } from "./thresholds.js";
import type { Filters } from "./variances.js";

function isChangeOfUnit(factor: number): boolean {
  const change = Math.abs(Math.log(factor));
  const power = Math.max(1, Math.round(change / Math.LN10));
  return Number.isFinite(change) && (change >= GROSS_CHANGE || Math.abs(change - power * Math.LN10) < UNIT_TOLERANCE);
}

/** Judges a series against itself. It needs at least one value. */
export function judgeSeries(series: Series, standard: Standard, filters: Filters): SeriesVerdict {
  const { values } = series;
  const fit = fitSeries(series, filters);
  const limits = new Limits(series, fit, standard);
  const search = new Search(series, fit, limits, filters);
  const asStored = (t: number, y: number): number => {
    const value = limits.stored(t, y);
    return value * fit.character.sign < 0 ? 0 : value;
  };
  const stretches = spikesOf(search).filter(({ score, limit }) => score > limit);
  const level = fit.y.map((_, t) => search.expectedAt(t));
  if (search.steps.shifts.size > 0) {
    // Steps were sought with the spread of the noise. Only now that they are out can their own be learnt.
    const own = learnSpread(search.residualsOf(search.ofSteps), [], limits, search.spread.multiples);
    const spread = { ...own, up: Math.max(own.up, search.spread.core), down: Math.max(own.down, search.spread.core) };
    for (const step of stepsOf(search, spread)) {
      const { from, until, shift } = step;
      const first = values.subarray(from, Math.min(until + 1, from + LONGEST_FAULT));
      step.holdsRows ||= isChangeOfUnit(
        medianOf(first.map((value, i) => value / limits.stored(from + i, level[from + i] - shift))),
      );
      if (!step.holdsRows) step.level = asStored(from, level[from]);
      for (let t = from; t <= (step.holdsRows ? until : from); t++) level[t] -= shift;
      stretches.push(step);
    }
  }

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
