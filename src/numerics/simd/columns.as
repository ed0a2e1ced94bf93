// Loops over one column.
import { addProduct, total } from "./lanes";

/** Adds to the four values at `out`: Σ(x - shift), Σ(x - shift)², the smallest and the largest. A NaN shows in the sums alone. */
export function describe(out: usize, x: usize, count: usize, shift: f64): void {
  const by = f64x2.splat(shift), end = x + (count << 3);
  // The shift is one of the values, so padding with it changes nothing.
  v128.store(end, by); v128.store(end, by, 16);
  let s0 = f64x2.splat(0), s1 = s0, q0 = s0, q1 = s0;
  let low = v128.load64_splat(out, 16), high = v128.load64_splat(out, 24);
  for (; x < end; x += 32) {
    const x0 = v128.load(x), x1 = v128.load(x, 16), d0 = f64x2.sub(x0, by), d1 = f64x2.sub(x1, by);
    s0 = f64x2.add(s0, d0); q0 = addProduct(q0, d0, d0);
    s1 = f64x2.add(s1, d1); q1 = addProduct(q1, d1, d1);
    low = f64x2.pmin(f64x2.pmin(low, x0), x1);
    high = f64x2.pmax(f64x2.pmax(high, x0), x1);
  }
  store<f64>(out, load<f64>(out) + total(f64x2.add(s0, s1)));
  store<f64>(out, load<f64>(out, 8) + total(f64x2.add(q0, q1)), 8);
  store<f64>(out, min(f64x2.extract_lane(low, 0), f64x2.extract_lane(low, 1)), 16);
  store<f64>(out, max(f64x2.extract_lane(high, 0), f64x2.extract_lane(high, 1)), 24);
}

/** Writes `base` plus each position from 1 on at which a code differs from the one before, and returns how many. */
export function changes(out: usize, codes: usize, count: usize, base: u32): usize {
  let at = out;
  for (let i: usize = 1; i < count; i++) {
    store<u32>(at, base + <u32>i);
    at += <usize>(load<i32>(codes + (i << 2)) != load<i32>(codes + (i << 2) - 4)) << 2;
  }
  return (at - out) >> 2;
}

/** Writes `first`, `first` + 1 and so on. */
export function count(out: usize, length: usize, first: f64): void {
  for (let end = out + (length << 3); out < end; out += 8, first += 1) store<f64>(out, first);
}

/**
 * Spells 64-bit integers in decimal, with one entry for each run of equal ones. Writes each row's code and each
 * entry's end, and the text. Returns the number of entries.
 */
export function spell(codes: usize, ends: usize, text: usize, x: usize, count: usize): u32 {
  let code = -1, at = text, last = ~load<i64>(x);
  for (let end = x + (count << 3); x < end; x += 8, codes += 4) {
    const value = load<i64>(x);
    if (value != last) {
      if (value < 0) store<u8>(at++, 45);
      let rest = <u64>(value < 0 ? -value : value), digit = ++at;
      for (let power: u64 = 10; power <= rest; power *= 10) digit = ++at;
      do {
        // V8 does not turn a division of 64 bits into a multiplication.
        const tenth = rest >> 32 ? rest / 10 : <u64>(<u32>rest / 10);
        store<u8>(--digit, 48 + <u32>(rest - 10 * tenth));
        rest = tenth;
      } while (rest);
      store<u32>(ends, <u32>(at - text));
      ends += 4;
      code++;
      last = value;
    }
    store<u32>(codes, code);
  }
  return code + 1;
}
