// Matrix products. Each has a form that skips zeros, and one that keeps a 4×4 block of the result in registers.
import { addProduct, storeUpTo } from "./lanes";

/** Adds AᵀA to the lower triangle of the n×n `out`. `rows` is a multiple of four. */
export function sparseGram(out: usize, n: usize, a: usize, rows: usize, stride: usize): void {
  const step = stride << 3;
  for (let r0 = a, end = a + rows * step; r0 < end; r0 += step << 2) {
    const r1 = r0 + step, r2 = r1 + step, r3 = r2 + step;
    for (let i: usize = 0, target = out; i < n << 3; i += 8, target += n << 3) {
      const v0 = v128.load64_splat(r0 + i), v1 = v128.load64_splat(r1 + i);
      const v2 = v128.load64_splat(r2 + i), v3 = v128.load64_splat(r3 + i);
      if (!v128.any_true(v128.or(v128.or(v0, v1), v128.or(v2, v3)))) continue;
      for (let j: usize = 0; j <= i; j += 16) {
        let sum = f64x2.add(f64x2.mul(v0, v128.load(r0 + j)), f64x2.mul(v1, v128.load(r1 + j)));
        sum = f64x2.add(sum, f64x2.mul(v2, v128.load(r2 + j)));
        sum = f64x2.add(sum, f64x2.mul(v3, v128.load(r3 + j)));
        if (j < i) v128.store(target + j, f64x2.add(v128.load(target + j), sum));
        else store<f64>(target + j, load<f64>(target + j) + f64x2.extract_lane(sum, 0));
      }
    }
  }
}

/**
 * Replaces each row x, of n values, with Σ xⱼ·Tⱼ, for an upper triangular T whose rows have `padded` values, a
 * multiple of four. `used` has room for the positions of a row's values that are not zero, and `row` for one row.
 */
export function sparseTransform(a: usize, rows: usize, n: usize, t: usize, padded: usize, row: usize, used: usize): void {
  for (let x = a, end = a + ((rows * n) << 3); x < end; x += n << 3) {
    let last = used;
    for (let j: usize = 0; j < n; j++) {
      const value = load<f64>(x + (j << 3));
      store<f64>(last, value);
      store<usize>(last, t + ((j * padded) << 3), 8);
      store<usize>(last, j << 3, 12);
      last += <usize>(value != 0) << 4;
    }
    for (let i: usize = 0; i < n << 3; i += 32) {
      let low = f64x2.splat(0), high = f64x2.splat(0);
      for (let entry = used; entry < last && load<usize>(entry, 12) < i + 32; entry += 16) {
        const value = v128.load64_splat(entry), source = load<usize>(entry, 8) + i;
        low = f64x2.add(low, f64x2.mul(value, v128.load(source)));
        high = f64x2.add(high, f64x2.mul(value, v128.load(source, 16)));
      }
      const target = i + 32 <= n << 3 ? x + i : row;
      v128.store(target, low);
      v128.store(target, high, 16);
      if (target == row) for (let j = i; j < n << 3; j += 8) store<f64>(x + j, load<f64>(row + j - i));
    }
  }
}

/** Rows that are summed before the result is touched; few enough to stay in the nearest cache. */
const STRIP: usize = 128;

@inline function addLower(out: usize, n: usize, i: usize, j: usize, low: v128, high: v128): void {
  if (i >= n) return;
  const at = out + ((i * n + j) << 3);
  store<f64>(at, load<f64>(at) + f64x2.extract_lane(low, 0));
  if (j + 1 <= i) store<f64>(at, load<f64>(at, 8) + f64x2.extract_lane(low, 1), 8);
  if (j + 2 <= i) store<f64>(at, load<f64>(at, 16) + f64x2.extract_lane(high, 0), 16);
  if (j + 3 <= i) store<f64>(at, load<f64>(at, 24) + f64x2.extract_lane(high, 1), 24);
}

/** As `sparseGram`. It reads, and then ignores, up to three values past each row. */
export function denseGram(out: usize, n: usize, a: usize, rows: usize, stride: usize): void {
  const step = stride << 3;
  for (let first = a, end = a + rows * step; first < end; first += STRIP * step) {
    const last = min(end, first + STRIP * step);
    for (let i: usize = 0; i < n; i += 4)
      for (let j: usize = 0; j <= i; j += 4) {
        let a0 = f64x2.splat(0), a1 = a0, a2 = a0, a3 = a0, b0 = a0, b1 = a0, b2 = a0, b3 = a0;
        for (let x = first + (i << 3), y = first + (j << 3); y < last; x += step, y += step) {
          const low = v128.load(y), high = v128.load(y, 16);
          let v = v128.load64_splat(x);
          a0 = addProduct(a0, v, low); b0 = addProduct(b0, v, high);
          v = v128.load64_splat(x, 8);
          a1 = addProduct(a1, v, low); b1 = addProduct(b1, v, high);
          v = v128.load64_splat(x, 16);
          a2 = addProduct(a2, v, low); b2 = addProduct(b2, v, high);
          v = v128.load64_splat(x, 24);
          a3 = addProduct(a3, v, low); b3 = addProduct(b3, v, high);
        }
        addLower(out, n, i, j, a0, b0);
        addLower(out, n, i + 1, j, a1, b1);
        addLower(out, n, i + 2, j, a2, b2);
        addLower(out, n, i + 3, j, a3, b3);
      }
  }
}

/** As `sparseTransform`. It takes four rows at once, so it may overwrite up to three past the last. */
export function denseTransform(a: usize, rows: usize, n: usize, t: usize, padded: usize): void {
  const step = n << 3;
  for (let r0 = a, end = a + rows * step; r0 < end; r0 += step << 2) {
    const r1 = r0 + step, r2 = r1 + step, r3 = r2 + step;
    // From the last columns to the first, since each needs only those before it.
    for (let after = padded << 3; after > 0; after -= 32) {
      const i = after - 32;
      let a0 = f64x2.splat(0), a1 = a0, a2 = a0, a3 = a0, b0 = a0, b1 = a0, b2 = a0, b3 = a0;
      for (let j: usize = 0, source = t + i, last = min(after, step); j < last; j += 8, source += padded << 3) {
        const low = v128.load(source), high = v128.load(source, 16);
        let v = v128.load64_splat(r0 + j);
        a0 = addProduct(a0, v, low); b0 = addProduct(b0, v, high);
        v = v128.load64_splat(r1 + j);
        a1 = addProduct(a1, v, low); b1 = addProduct(b1, v, high);
        v = v128.load64_splat(r2 + j);
        a2 = addProduct(a2, v, low); b2 = addProduct(b2, v, high);
        v = v128.load64_splat(r3 + j);
        a3 = addProduct(a3, v, low); b3 = addProduct(b3, v, high);
      }
      storeUpTo(r0 + i, step - i, a0, b0);
      storeUpTo(r1 + i, step - i, a1, b1);
      storeUpTo(r2 + i, step - i, a2, b2);
      storeUpTo(r3 + i, step - i, a3, b3);
    }
  }
}
