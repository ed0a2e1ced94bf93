// Helpers on pairs of doubles.

@inline export function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

@inline export function total(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

/** Stores as many of four values as there are `bytes` left in the row. */
@inline export function storeUpTo(at: usize, bytes: usize, low: v128, high: v128): void {
  if (bytes >= 16) v128.store(at, low);
  else v128.store64_lane(at, low, 0);
  if (bytes >= 32) v128.store(at, high, 16);
  else if (bytes == 24) v128.store64_lane(at, high, 0, 16);
}
