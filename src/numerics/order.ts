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

/** The values that are not NaN, in a new array. */
export function presentOf(values: ArrayLike<number>): Float64Array {
  const present = new Float64Array(values.length);
  let count = 0;
  for (let i = 0; i < values.length; i++) if (values[i] === values[i]) present[count++] = values[i];
  return count < present.length ? present.subarray(0, count) : present;
}

/**
 * The value of a rank from 0 among values with no NaN, or NaN if there is none, in linear time (Hoare's selection).
 * It rearranges them, so that none before that rank is larger and none after it is smaller.
 */
export function selectRank(values: Float64Array, rank: number): number {
  if (!(rank >= 0 && rank < values.length)) return NaN;
  for (let low = 0, high = values.length - 1; low < high;) {
    const pivot = values[rank];
    let i = low;
    let j = high;
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const swapped = values[i];
      values[i++] = values[j];
      values[j--] = swapped;
    }
    if (j < rank) low = i;
    if (rank < i) high = j;
  }
  return values[rank];
}

export function medianOf(values: ArrayLike<number>): number {
  const present = presentOf(values);
  const below = selectRank(present, (present.length - 1) >> 1);
  let above = present.length % 2 === 1 ? below : Infinity;
  for (let i = present.length >> 1; present.length % 2 === 0 && i < present.length; i++)
    above = Math.min(above, present[i]);
  return below === above ? below : below + 0.5 * (above - below);
}

/** The sizes of the values that are not NaN, in a new array. */
export function sizesOf(values: ArrayLike<number>): Float64Array {
  const sizes = presentOf(values);
  for (let i = 0; i < sizes.length; i++) sizes[i] = Math.abs(sizes[i]);
  return sizes;
}
