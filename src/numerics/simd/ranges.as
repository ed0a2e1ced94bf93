// A column on the scale asinh(x / unit), cluster by cluster.
import { addProduct, log1p } from "./lanes";

/** x ← asinh(x / unit), or NaN where that overflows. */
export function compress(x: usize, count: usize, unit: f64): void {
  const one = f64x2.splat(1), sign = f64x2.splat(-0.0), end = x + (count << 3);
  // The bits of 2⁵² with an exponent in the lowest ones are that much more than 2⁵².
  const magic = f64x2.splat(4503599627370496.0), bias = f64x2.splat(4503599627370496.0 + 1023);
  for (; x < end; x += 16) {
    const value = f64x2.mul(v128.load(x), f64x2.splat(1 / unit));
    const sum = f64x2.add(f64x2.abs(value), f64x2.sqrt(addProduct(one, value, value)));
    const exponent = f64x2.sub(v128.or(i64x2.shr_u(sum, 52), magic), bias);
    const fraction = f64x2.sub(v128.or(v128.and(sum, i64x2.splat(0xfffffffffffff)), one), one);
    const log = addProduct(log1p(fraction), exponent, f64x2.splat(Math.LN2));
    v128.store(x, f64x2.add(v128.or(log, v128.and(value, sign)), f64x2.sub(sum, sum)));
  }
}

/** Writes each cluster's count, sum, least and greatest of x + mask, over the rows where that is not NaN. */
export function ranges(out: usize, x: usize, mask: usize, starts: usize, clusters: usize): void {
  for (let last = starts + (clusters << 2); starts < last; starts += 4, out += 32) {
    let count = 0, sum: f64 = 0, least = f64x2.splat(Infinity), greatest = f64x2.splat(-Infinity);
    for (let at = <usize>load<u32>(starts) << 3, end = <usize>load<u32>(starts, 4) << 3; at < end; at += 8) {
      const value = load<f64>(x + at) + load<f64>(mask + at);
      if (value != value) continue;
      count++;
      sum += value;
      least = f64x2.pmin(least, f64x2.splat(value));
      greatest = f64x2.pmax(greatest, f64x2.splat(value));
    }
    store<f64>(out, <f64>count); store<f64>(out, sum, 8);
    v128.store64_lane(out, least, 0, 16); v128.store64_lane(out, greatest, 0, 24);
  }
}
