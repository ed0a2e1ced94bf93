/** The variance of the median of m normal scores is about this over m. */
const MEDIAN_VARIANCE = Math.PI / 2;

/** A cluster's rows in one period. */
export interface Part {
  period: number;
  /** The median of their z-scores, which no one row decides; of two middle ones, the nearer to zero. */
  middle: number;
  /** Its variance, if the rows are independent. */
  variance: number;
}

/**
 * Calls `visit` for each part of a cluster that has two rows or more, unless it is the whole cluster. `scores` is NaN
 * for the rows that do not count.
 */
export function eachPart(
  scores: Float64Array,
  periods: Int32Array,
  from: number,
  to: number,
  visit: (part: Part) => void,
): void {
  let isAscending = true;
  for (let row = from + 1; row < to && isAscending; row++) isAscending = periods[row] > periods[row - 1];
  if (isAscending || periods[from] < 0) return;
  const byPeriod = new Map<number, number[]>();
  for (let row = from; row < to; row++)
    if (periods[row] >= 0 && Number.isFinite(scores[row]))
      (byPeriod.get(periods[row]) ?? byPeriod.set(periods[row], []).get(periods[row]))?.push(scores[row]);
  if (byPeriod.size < 2) return;
  for (const [period, some] of byPeriod) {
    if (some.length < 2) continue;
    some.sort((a, b) => a - b);
    const [low, high] = [some[(some.length - 1) >> 1], some[some.length >> 1]];
    visit({ period, middle: low > 0 ? low : Math.min(0, high), variance: MEDIAN_VARIANCE / some.length });
  }
}
