import type { NumberColumn } from "../data/frame.js";
import { loadColumn } from "../execution/piece.js";
import { countUpTo } from "../numerics/buffers.js";
import { variableColumn } from "../terms/plan.js";
import type { Dataset } from "./dataset.js";

const BINS = 65_536;

/** Exact quantiles of a variable, of R's default type. A histogram finds the few bins whose values must be sorted. */
export function quantilesOf({ design, pieces, runtime }: Dataset, variable: number, probabilities: number[]): number[] {
  const { smallest, largest, count } = design.moments[variable];
  const scale = (BINS - 1) / (largest - smallest || 1);
  const each = (visit: (value: number, bin: number) => void): void => {
    for (const piece of pieces) {
      const { values } = loadColumn(runtime.store, piece, variableColumn(design.plan, variable)) as NumberColumn;
      for (let row = 0; row < values.length; row++) visit(values[row], Math.floor((values[row] - smallest) * scale));
    }
  };
  const before = new Float64Array(BINS + 1);
  each((_, bin) => before[bin + 1]++);
  for (let bin = 0; bin < BINS; bin++) before[bin + 1] += before[bin];

  const places = probabilities.map((probability) => probability * (count - 1));
  const counts = Array<Map<number, number> | undefined>(BINS);
  for (const rank of places.flatMap((place) => [Math.floor(place), Math.ceil(place)]))
    counts[countUpTo(before, rank) - 1] = new Map();
  each((value, bin) => counts[bin]?.set(value, (counts[bin].get(value) ?? 0) + 1));
  const valueAt = (rank: number): number => {
    const bin = countUpTo(before, rank) - 1;
    let seen = before[bin];
    return [...(counts[bin] ?? [])].sort(([a], [b]) => a - b).find(([, times]) => (seen += times) > rank)?.[0] ?? NaN;
  };
  return places.map(
    (place) => valueAt(Math.floor(place)) + (place % 1) * (valueAt(Math.ceil(place)) - valueAt(Math.floor(place))),
  );
}
