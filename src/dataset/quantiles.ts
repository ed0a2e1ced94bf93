import type { NumberColumn } from "../data/frame.js";
import { loadColumn } from "../execution/piece.js";
import { countUpTo } from "../numerics/buffers.js";
import { variableColumn } from "../terms/plan.js";
import type { Dataset } from "./dataset.js";

const BINS = 65_536;
/** A bin with more values than this is divided again, so that skewed values take no more memory than even ones. */
const MOST_SORTED = 16_384;

/** Gives all the values, a run at a time. */
type Runs = () => Iterable<Float64Array>;

/** Finds values by their ranks among those from `low` to `high`. A histogram finds the few bins that must be sorted. */
function ranked(runs: Runs, low: number, high: number, ranksOf: (count: number) => number[]): Map<number, number> {
  const each = (visit: (value: number, bin: number) => void): void => {
    const range = high - low || 1;
    for (const values of runs())
      for (const value of values)
        if (value >= low && value <= high) visit(value, Math.floor(((value - low) / range) * (BINS - 1)));
  };
  const before = new Float64Array(BINS + 1);
  const [least, most] = [Infinity, -Infinity].map((start) => new Float64Array(BINS).fill(start));
  each((value, bin) => {
    before[bin + 1]++;
    least[bin] = Math.min(least[bin], value);
    most[bin] = Math.max(most[bin], value);
  });
  for (let bin = 0; bin < BINS; bin++) before[bin + 1] += before[bin];

  const ranks = before[BINS] === 0 ? [] : ranksOf(before[BINS]);
  const binOf = (rank: number): number => countUpTo(before, rank) - 1;
  const bins = new Set(ranks.map(binOf));
  const held = Array<number[] | undefined>(BINS);
  for (const bin of bins) if (before[bin + 1] - before[bin] <= MOST_SORTED) held[bin] = [];
  each((value, bin) => held[bin]?.push(value));
  const found = new Map<number, number>();
  for (const bin of bins) {
    const within = ranks.filter((rank) => binOf(rank) === bin).map((rank) => rank - before[bin]);
    const sorted = held[bin]?.sort((a, b) => a - b);
    const finer = !sorted && least[bin] < most[bin] ? ranked(runs, least[bin], most[bin], () => within) : undefined;
    for (const rank of within) found.set(rank + before[bin], sorted?.[rank] ?? finer?.get(rank) ?? least[bin]);
  }
  return found;
}

/** Exact quantiles, of R's default type, of the values from `low` to `high`. */
export function quantilesOver(runs: Runs, probabilities: number[], low: number, high: number): number[] {
  let places = probabilities.map(() => NaN);
  const found = ranked(runs, low, high, (count) => {
    places = probabilities.map((probability) => probability * (count - 1));
    return places.flatMap((place) => [Math.floor(place), Math.ceil(place)]);
  });
  return places.map((place) => {
    const [below, above] = [found.get(Math.floor(place)) ?? NaN, found.get(Math.ceil(place)) ?? NaN];
    return below + (place % 1) * (above - below);
  });
}

export function quantilesOf({ design, pieces, runtime }: Dataset, variable: number, probabilities: number[]): number[] {
  const { smallest, largest } = design.moments[variable];
  function* runs(): Iterable<Float64Array> {
    for (const piece of pieces)
      yield (loadColumn(runtime.store, piece, variableColumn(design.plan, variable)) as NumberColumn).values;
  }
  return quantilesOver(runs, probabilities, smallest, largest);
}
