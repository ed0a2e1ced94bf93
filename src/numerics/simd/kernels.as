// AssemblyScript. After a change, `npm run kernels` writes compiled.ts. Pointers are to row-major doubles.

/** Adds AᵀA to the lower triangle of the n×n `out`. `rows` is a multiple of four. */
export function gram(out: usize, n: usize, a: usize, rows: usize, stride: usize): void {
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
export function transform(a: usize, rows: usize, n: usize, t: usize, padded: usize, row: usize, used: usize): void {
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

/** Writes one column, less `shift`, into rows that are `stride` apart. */
export function scatter(out: usize, stride: usize, column: usize, rows: usize, shift: f64): void {
  for (let end = column + (rows << 3); column < end; column += 8, out += stride << 3) store<f64>(out, load<f64>(column) - shift);
}

/** Writes x·b for each row x of p values. */
export function predict(out: usize, x: usize, rows: usize, p: usize, b: usize): void {
  for (let end = out + (rows << 3); out < end; out += 8, x += p << 3) {
    let sums = f64x2.splat(0), j: usize = 0;
    for (; j + 8 < p << 3; j += 16) sums = f64x2.add(sums, f64x2.mul(v128.load(x + j), v128.load(b + j)));
    const sum = f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
    store<f64>(out, j < p << 3 ? sum + load<f64>(x + j) * load<f64>(b + j) : sum);
  }
}

/** Copies rows of p values to rows that are `stride` apart, each times its own scale. It may touch the value after each. */
export function widen(out: usize, stride: usize, x: usize, rows: usize, p: usize, scales: usize): void {
  for (let end = scales + (rows << 3); scales < end; scales += 8, x += p << 3, out += stride << 3) {
    const scale = v128.load64_splat(scales);
    for (let j: usize = 0; j < p << 3; j += 16) v128.store(out + j, f64x2.mul(scale, v128.load(x + j)));
  }
}
