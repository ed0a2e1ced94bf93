/** The quantile of ascending values, interpolated; NaN if there are none. */
export function quantileOf(sorted: ArrayLike<number>, probability: number): number {
  const place = probability * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below === above ? (below ?? NaN) : below + (place % 1) * (above - below);
}

/** The values that are not NaN, in ascending order. */
export function ascending(values: ArrayLike<number>): Float64Array {
  // NaN sorts last.
  const sorted = new Float64Array(values).sort();
  let count = sorted.length;
  while (count > 0 && Number.isNaN(sorted[count - 1])) count--;
  return count < sorted.length ? sorted.slice(0, count) : sorted;
}

export const medianOf = (values: ArrayLike<number>): number => quantileOf(ascending(values), 0.5);
