import { presentOf } from "../numerics/order.js";
import { judgeSeries } from "../series/judge.js";
import { calendarSeasons } from "../series/seasons.js";
import type { Break, Series, SeriesVerdict, Standard } from "../series/series.js";
import { COARSE } from "../series/thresholds.js";
import { Filters } from "../series/variances.js";
import { stepOf } from "../time/binning.js";
import type { Grid } from "../time/grid.js";

const filtersOf = new WeakMap<Grid, Filters>();

/**
 * A surge that lasts an hour drowns in the noise of single minutes, and is too short to be a step. So a long series of
 * short periods is judged again by the means of its stretches. What that finds anew is added to its verdict.
 */
export function withStretches(
  verdict: SeriesVerdict,
  { first, values, isSigned, isUnusual }: Series,
  standard: Standard,
  grid: Grid,
): SeriesVerdict {
  const [step, size] = [grid.isDated ? stepOf(grid.binning) : NaN, COARSE.periods];
  if (!(step * size < 0.5) || values.length < size * COARSE.fewest) return verdict;
  const starts = grid.clock.filter((_, t) => t % size === 0);
  const filters = filtersOf.get(grid) ?? new Filters(calendarSeasons(starts, step * size));
  filtersOf.set(grid, filters);

  // What is absent or already found counts as expected, or a stretch would lack one end of its rhythm.
  const rest = values.map((value, t) => (value === value ? value : verdict.expected[t]));
  for (const { from, until, holdsRows } of verdict.breaks)
    if (holdsRows) rest.set(verdict.expected.subarray(from, until + 1), from);
  const offset = Math.ceil(first / size);
  const periodOf = (stretch: number): number => (offset + stretch) * size - first;
  const means = new Float64Array(Math.floor((first + values.length) / size) - offset).map((_, stretch) => {
    const [from, to] = [periodOf(stretch), periodOf(stretch + 1)];
    return 2 * presentOf(values.subarray(from, to)).length < size
      ? NaN
      : rest.subarray(from, to).reduce((sum, value) => sum + value) / size;
  });
  if (presentOf(means).length < COARSE.fewest) return verdict;
  const areUnusual =
    isUnusual &&
    Uint8Array.from(means, (_, stretch) =>
      Number(isUnusual.subarray(periodOf(stretch), periodOf(stretch + 1)).includes(1)),
    );
  const coarse = judgeSeries(
    { first: offset, values: means, isSigned, isUnusual: areUnusual, covariates: [] },
    standard,
    filters,
  );

  const expected = verdict.expected.slice();
  const added = coarse.breaks.flatMap((each): Break[] => {
    const [from, until] = [periodOf(each.from), periodOf(each.until + 1) - 1];
    const isKnown = verdict.breaks.some(
      (other) => from - size <= (other.holdsRows ? other.until : other.from) && other.from <= until + size,
    );
    if (isKnown || !each.holdsRows) return [];
    for (let t = from; t <= until; t++) expected[t] = coarse.expected[each.from + Math.floor((t - from) / size)];
    // Only the periods from the first to the last that are at least half as far off as the stretch.
    const gap = Math.abs(means[each.from] - coarse.expected[each.from]);
    const off = [...values.subarray(from, until + 1).keys()].filter(
      (i) => each.side * (values[from + i] - expected[from + i]) >= gap / 2,
    );
    return off.length === 0 ? [] : [{ ...each, from: from + off[0], until: from + off[off.length - 1] }];
  });
  return added.length === 0 ? verdict : { ...verdict, expected, breaks: [...verdict.breaks, ...added] };
}
