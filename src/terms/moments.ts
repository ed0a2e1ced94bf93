import { describeColumn } from "../numerics/simd/columns.js";

/** A mergeable description of a column of numbers. */
export interface Moments {
  count: number;
  mean: number;
  /** The sum of squares about the mean. */
  squares: number;
  smallest: number;
  largest: number;
}

export const NO_MOMENTS: Moments = { count: 0, mean: 0, squares: 0, smallest: Infinity, largest: -Infinity };

/** A NaN among the values makes the mean NaN. */
export function momentsOf(values: Float64Array): Moments {
  const [sum, squares, smallest, largest] = describeColumn(values);
  const count = values.length;
  return {
    count,
    mean: values[0] + sum / count,
    squares: Math.max(0, squares - (sum * sum) / count),
    smallest,
    largest,
  };
}

export function mergeMoments(a: Moments, b: Moments): Moments {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  const count = a.count + b.count;
  const gap = b.mean - a.mean;
  return {
    count,
    mean: a.mean + (gap * b.count) / count,
    squares: a.squares + b.squares + (gap * gap * a.count * b.count) / count,
    smallest: Math.min(a.smallest, b.smallest),
    largest: Math.max(a.largest, b.largest),
  };
}

export const deviationOf = (moments: Moments): number => Math.sqrt(moments.squares / moments.count);
export const magnitudeOf = (moments: Moments): number => Math.hypot(moments.mean, deviationOf(moments));
