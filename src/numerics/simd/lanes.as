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

@inline export function horner(x: v128, sum: v128, coefficient: f64): v128 {
  return addProduct(f64x2.splat(coefficient), sum, x);
}

/** log(1 + x) for 0 ≤ x ≤ 1, as 2·atanh(s) for an s within ±0.172. */
@inline export function log1p(x: v128): v128 {
  const isHigh = f64x2.gt(x, f64x2.splat(Math.SQRT2 - 1)), one = v128.and(isHigh, f64x2.splat(1));
  const s = f64x2.div(f64x2.sub(x, one), f64x2.add(f64x2.add(x, one), f64x2.splat(2)));
  const s2 = f64x2.mul(s, s), s4 = f64x2.mul(s2, s2);
  let high = f64x2.splat(2.0 / 21), low = f64x2.splat(2.0 / 19);
  high = horner(s4, high, 2.0 / 17); low = horner(s4, low, 2.0 / 15);
  high = horner(s4, high, 2.0 / 13); low = horner(s4, low, 2.0 / 11);
  high = horner(s4, high, 2.0 / 9); low = horner(s4, low, 2.0 / 7);
  high = horner(s4, high, 2.0 / 5); low = horner(s4, low, 2.0 / 3);
  return addProduct(v128.and(isHigh, f64x2.splat(Math.LN2)), s, horner(s2, addProduct(low, high, s2), 2));
}
