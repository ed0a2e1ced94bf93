type Typed = Float64Array | Int32Array | Uint8Array;

function allocate<T extends Typed>(like: T, length: number): T {
  return new (like.constructor as new (length: number) => T)(Math.max(length, like.length * 2));
}

/** `array` itself if it has room for `length` values, else a larger copy. */
export function grown<T extends Typed>(array: T, length: number): T {
  if (array.length >= length) return array;
  const larger = allocate(array, length);
  larger.set(array);
  return larger;
}

/** Like `grown`, for scratch space whose contents need not survive. */
export function room<T extends Typed>(array: T, length: number): T {
  return array.length >= length ? array : allocate(array, length);
}

export function joined(parts: readonly Float64Array[]): Float64Array {
  const all = new Float64Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    all.set(part, at);
    at += part.length;
  }
  return all;
}

/** How many values of an ascending array are at most `value`. */
export function countUpTo(sorted: ArrayLike<number>, value: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const holds = (sorted: Float64Array, value: number): boolean => sorted[countUpTo(sorted, value) - 1] === value;
