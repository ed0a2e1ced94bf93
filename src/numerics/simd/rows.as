// Building the rows of a batch.
import { addProduct, total } from "./lanes";

/**
 * Writes `count` columns, which lie end to end, into rows that are `stride` apart. `table` has a position and a shift
 * for each. It takes four rows at once, so it may write up to three past the last.
 */
export function interleave(out: usize, stride: usize, columns: usize, rows: usize, table: usize, count: usize): void {
  const step = stride << 3;
  for (let first = columns, end = columns + (rows << 3); first < end; first += 32, out += step << 2)
    for (let entry = table, last = table + (count << 4), x = first; entry < last; entry += 16, x += rows << 3) {
      const at = out + (<usize>load<u32>(entry) << 3), shift = v128.load64_splat(entry, 8);
      const low = f64x2.sub(v128.load(x), shift), high = f64x2.sub(v128.load(x, 16), shift);
      v128.store64_lane(at, low, 0);
      v128.store64_lane(at + step, low, 1);
      v128.store64_lane(at + 2 * step, high, 0);
      v128.store64_lane(at + 3 * step, high, 1);
    }
}

/** Writes x·b for each row x of p values, four rows at once. */
export function predict(out: usize, x: usize, rows: usize, p: usize, b: usize): void {
  const step = p << 3;
  for (let end = out + (rows << 3); out < end; out += 32, x += step << 2) {
    const x1 = x + step, x2 = x1 + step, x3 = x2 + step;
    let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0, j: usize = 0;
    for (; j + 8 < step; j += 16) {
      const v = v128.load(b + j);
      s0 = addProduct(s0, v, v128.load(x + j)); s1 = addProduct(s1, v, v128.load(x1 + j));
      s2 = addProduct(s2, v, v128.load(x2 + j)); s3 = addProduct(s3, v, v128.load(x3 + j));
    }
    if (j < step) {
      const v = v128.load64_zero(b + j);
      s0 = addProduct(s0, v, v128.load64_zero(x + j)); s1 = addProduct(s1, v, v128.load64_zero(x1 + j));
      s2 = addProduct(s2, v, v128.load64_zero(x2 + j)); s3 = addProduct(s3, v, v128.load64_zero(x3 + j));
    }
    store<f64>(out, total(s0)); store<f64>(out, total(s1), 8);
    store<f64>(out, total(s2), 16); store<f64>(out, total(s3), 24);
  }
}

/** Copies rows of p values to rows that are `stride` apart, each times its own scale, four rows at once. It may touch the value after each. */
export function widen(out: usize, stride: usize, x: usize, rows: usize, p: usize, scales: usize): void {
  const from = p << 3, to = stride << 3;
  for (let end = scales + (rows << 3); scales < end; scales += 32, x += from << 2, out += to << 2) {
    const s0 = v128.load64_splat(scales), s1 = v128.load64_splat(scales, 8);
    const s2 = v128.load64_splat(scales, 16), s3 = v128.load64_splat(scales, 24);
    for (let j: usize = 0; j < from; j += 16) {
      v128.store(out + j, f64x2.mul(s0, v128.load(x + j)));
      v128.store(out + to + j, f64x2.mul(s1, v128.load(x + from + j)));
      v128.store(out + 2 * to + j, f64x2.mul(s2, v128.load(x + 2 * from + j)));
      v128.store(out + 3 * to + j, f64x2.mul(s3, v128.load(x + 3 * from + j)));
    }
  }
}

/** Writes one column into rows that are `stride` apart. */
export function scatter(out: usize, stride: usize, column: usize, rows: usize): void {
  for (let end = column + (rows << 3); column < end; column += 8, out += stride << 3) store<f64>(out, load<f64>(column));
}

/** y ← (y - fitted)·scale */
export function residuals(y: usize, fitted: usize, scales: usize, rows: usize): void {
  for (let i: usize = 0; i < rows << 3; i += 16)
    v128.store(y + i, f64x2.mul(f64x2.sub(v128.load(y + i), v128.load(fitted + i)), v128.load(scales + i)));
}
