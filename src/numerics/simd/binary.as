// Binary outcomes.
import { addProduct, horner, log1p, total } from "./lanes";

/** exp(-x) for 0 ≤ x ≤ 700, to about an ulp: 2⁻ᵏ times Taylor's series of the rest, which is within ±0.35. */
@inline function expMinus(x: v128): v128 {
  const k = f64x2.nearest(f64x2.mul(x, f64x2.splat(1 / Math.LN2)));
  // log 2 in two parts, of which the first times k is exact.
  const r = addProduct(f64x2.sub(f64x2.mul(k, f64x2.splat(6.93147180369123816490e-01)), x), k, f64x2.splat(1.90821492927058770002e-10));
  const r2 = f64x2.mul(r, r);
  let odd = f64x2.splat(1.0 / 6227020800.0), even = f64x2.splat(1.0 / 479001600);
  odd = horner(r2, odd, 1.0 / 39916800); even = horner(r2, even, 1.0 / 3628800);
  odd = horner(r2, odd, 1.0 / 362880); even = horner(r2, even, 1.0 / 40320);
  odd = horner(r2, odd, 1.0 / 5040); even = horner(r2, even, 1.0 / 720);
  odd = horner(r2, odd, 1.0 / 120); even = horner(r2, even, 1.0 / 24);
  odd = horner(r2, odd, 1.0 / 6); even = horner(r2, even, 1.0 / 2);
  const series = f64x2.add(f64x2.splat(1), addProduct(r, r2, addProduct(even, odd, r)));
  // Adding 2⁵² puts a whole number in the low bits, from where it is shifted into the exponent.
  return f64x2.mul(series, i64x2.shl(f64x2.sub(f64x2.splat(4503599627370496.0 + 1023), k), 52));
}

/**
 * Under the logit link, with y of 0 or 1: replaces η with μ, y with the Pearson residual, and w with the root of
 * w·μ(1 - μ). Returns the deviance.
 */
export function logit(eta: usize, y: usize, w: usize, rows: usize): f64 {
  const one = f64x2.splat(1), zero = f64x2.splat(0), size = rows << 3;
  store<f64>(eta + size, 0); store<f64>(y + size, 0); store<f64>(w + size, 0);
  // There are three loops because the processor overlaps the rounds of a short one better.
  let deviance = zero;
  for (let i: usize = 0; i < size; i += 16) {
    const predictor = v128.load(eta + i), length = f64x2.pmin(f64x2.abs(predictor), f64x2.splat(36));
    const outcome = v128.load(y + i), against = v128.bitselect(outcome, f64x2.sub(one, outcome), f64x2.lt(predictor, zero));
    deviance = addProduct(deviance, v128.load(w + i), f64x2.mul(against, length));
    // The odds of the less likely outcome, negative if that is a success.
    v128.store(eta + i, v128.or(expMinus(length), v128.and(f64x2.lt(predictor, zero), f64x2.splat(-0.0))));
  }
  for (let i: usize = 0; i < size; i += 16)
    deviance = addProduct(deviance, v128.load(w + i), log1p(f64x2.abs(v128.load(eta + i))));
  for (let i: usize = 0; i < size; i += 16) {
    const signed = v128.load(eta + i), odds = f64x2.abs(signed), small = f64x2.div(odds, f64x2.add(one, odds));
    const mean = v128.bitselect(small, f64x2.sub(one, small), f64x2.lt(signed, zero));
    const variance = f64x2.mul(small, f64x2.sub(one, small)), root = f64x2.sqrt(f64x2.div(v128.load(w + i), variance));
    v128.store(eta + i, mean);
    v128.store(y + i, f64x2.mul(root, f64x2.sub(v128.load(y + i), mean)));
    v128.store(w + i, f64x2.mul(root, variance));
  }
  return 2 * total(deviance);
}

/** Doubles a table of `size` bytes: its second half is the first plus `step`. */
@inline function extend(table: usize, size: usize, step: f64): void {
  if (size == 8) store<f64>(table, load<f64>(table) + step, 8);
  else for (let i = table, by = f64x2.splat(step); i < table + size; i += 16) v128.store(i + size, f64x2.add(v128.load(i), by));
}

/** The form and the probability for each setting of the bits `from..to`, with the others clear. */
function tabulate(forms: usize, chances: usize, spare: usize, terms: usize, given: usize, n: usize, from: usize, to: usize): void {
  store<f64>(forms, 0);
  store<f64>(chances, 1);
  for (let i = from, size: usize = 8; i < to; i++, size <<= 1) {
    const row = terms + ((i * n) << 3), chance = load<f64>(given + (i << 3));
    store<f64>(spare, load<f64>(row + (i << 3)));
    for (let j = from, filled: usize = 8; j < i; j++, filled <<= 1) extend(spare, filled, load<f64>(row + (j << 3)));
    for (let at: usize = 0; at < size; at += 8) {
      store<f64>(forms + size + at, load<f64>(forms + at) + load<f64>(spare + at));
      store<f64>(chances + size + at, load<f64>(chances + at) * chance);
      store<f64>(chances + at, load<f64>(chances + at) * (1 - chance));
    }
  }
}

/**
 * P(Σ termsᵢⱼ·bᵢbⱼ ≥ t), summed over j ≤ i, for n independent bits that are set with the given chances. The first
 * `inner` of them, at least one, go through a flat loop. `space` has room for five tables of 2^inner values.
 */
export function enumerate(terms: usize, chances: usize, n: usize, t: f64, inner: usize, space: usize): f64 {
  const size = <usize>8 << inner;
  const forms = space, weights = space + size, outerForms = space + 2 * size, outerWeights = space + 3 * size, cross = space + 4 * size;
  tabulate(forms, weights, cross, terms, chances, n, 0, inner);
  tabulate(outerForms, outerWeights, cross, terms, chances, n, inner, n);
  let tail: f64 = 0;
  for (let bits: usize = 0; bits < <usize>1 << (n - inner); bits++) {
    store<f64>(cross, load<f64>(outerForms + (bits << 3)));
    for (let j: usize = 0, filled: usize = 8; j < inner; j++, filled <<= 1) {
      let step: f64 = 0;
      for (let rest = bits; rest; rest &= rest - 1) step += load<f64>(terms + (((inner + ctz(rest)) * n + j) << 3));
      extend(cross, filled, step);
    }
    let sum = f64x2.splat(0);
    for (let at: usize = 0, bound = f64x2.splat(t); at < size; at += 16)
      sum = f64x2.add(sum, v128.and(v128.load(weights + at), f64x2.ge(f64x2.add(v128.load(cross + at), v128.load(forms + at)), bound)));
    tail += total(sum) * load<f64>(outerWeights + (bits << 3));
  }
  return tail;
}
