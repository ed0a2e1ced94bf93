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
  const shift = values[0];
  let sum = 0;
  let squares = 0;
  let smallest = Infinity;
  let largest = -Infinity;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    sum += value - shift;
    squares += (value - shift) * (value - shift);
    if (value < smallest) smallest = value;
    if (value > largest) largest = value;
  }
  const count = values.length;
  return { count, mean: shift + sum / count, squares: Math.max(0, squares - (sum * sum) / count), smallest, largest };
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
