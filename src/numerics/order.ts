/** The quantile of ascending values, interpolated; NaN if there are none. */
export function quantileOf(sorted: ArrayLike<number>, probability: number): number {
  const place = probability * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below === above ? (below ?? NaN) : below + (place % 1) * (above - below);
}

/** The values that are not NaN, in ascending order. */
export const ascending = (values: ArrayLike<number>): Float64Array =>
  Float64Array.from(values)
    .filter((value) => !Number.isNaN(value))
    .sort();

export const medianOf = (values: ArrayLike<number>): number => quantileOf(ascending(values), 0.5);
