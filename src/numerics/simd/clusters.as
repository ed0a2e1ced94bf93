// Loops over the clusters of a batch. Cluster c has rows starts[c]..starts[c + 1], of `width` values.
import { addProduct, total } from "./lanes";

/** sums ← zᵀA for the first `count` columns, with a z that is `zStep` bytes a row. Returns their sum of squares. */
@inline function weightedSums(sums: usize, count: usize, z: usize, zStep: usize, a: usize, end: usize, step: usize): f64 {
  let squares = f64x2.splat(0), j: usize = 0;
  for (; j + 48 <= count << 3; j += 48) {
    let s0 = f64x2.splat(0), s1 = s0, s2 = s0;
    for (let row = a + j, at = z; row < end; row += step, at += zStep) {
      const v = v128.load64_splat(at), x0 = v128.load(row), x1 = v128.load(row, 16), x2 = v128.load(row, 32);
      s0 = addProduct(s0, v, x0); s1 = addProduct(s1, v, x1); s2 = addProduct(s2, v, x2);
      squares = f64x2.add(squares, addProduct(addProduct(f64x2.mul(x0, x0), x1, x1), x2, x2));
    }
    v128.store(sums + j, s0); v128.store(sums + j, s1, 16); v128.store(sums + j, s2, 32);
  }
  if (j == count << 3) return total(squares);
  // The last few columns, with the lanes past them masked to zero.
  const left = i64x2.splat(count - (j >> 3));
  const m0 = i64x2.gt_s(left, i64x2(0, 1)), m1 = i64x2.gt_s(left, i64x2(2, 3)), m2 = i64x2.gt_s(left, i64x2(4, 5));
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0;
  for (let row = a + j, at = z; row < end; row += step, at += zStep) {
    const v = v128.load64_splat(at);
    const x0 = v128.and(m0, v128.load(row)), x1 = v128.and(m1, v128.load(row, 16)), x2 = v128.and(m2, v128.load(row, 32));
    s0 = addProduct(s0, v, x0); s1 = addProduct(s1, v, x1); s2 = addProduct(s2, v, x2);
    squares = f64x2.add(squares, addProduct(addProduct(f64x2.mul(x0, x0), x1, x1), x2, x2));
  }
  v128.store(sums + j, s0); v128.store(sums + j, s1, 16); v128.store(sums + j, s2, 32);
  return total(squares);
}

/**
 * A ← (I + γzzᵀ)^-½ A in each cluster; an infinite γ projects z out. Writes |z| to `lengths`, and zᵀA/|z| to `sums`,
 * which needs room for five more values.
 */
export function shrink(
  a: usize, width: usize, z: usize, starts: usize, clusters: usize, gamma: f64, lengths: usize, sums: usize,
): void {
  const step = width << 3;
  for (let last = starts + (clusters << 2); starts < last; starts += 4, lengths += 8, sums += step) {
    const from = <usize>load<u32>(starts), to = <usize>load<u32>(starts, 4), end = a + to * step;
    let squares: f64 = 0;
    for (let at = z + (from << 3); at < z + (to << 3); at += 8) squares += load<f64>(at) * load<f64>(at);
    weightedSums(sums, width, z + (from << 3), 8, a + from * step, end, step);
    const length = Math.sqrt(squares), root = Math.sqrt(1 + gamma * squares);
    store<f64>(lengths, length);
    if (squares == 0) continue;
    const alpha = gamma == Infinity ? -1 / squares : -gamma / (root * (1 + root));
    if (to - from == 1)
      for (let at = end - step; at < end; at += 8) store<f64>(at, load<f64>(at) / root);
    else
      for (let row = a + from * step, at = z + (from << 3); row < end; row += step, at += 8) {
        const v = f64x2.splat(alpha * load<f64>(at));
        let j: usize = 0;
        for (; j + 8 < step; j += 16) v128.store(row + j, addProduct(v128.load(row + j), v, v128.load(sums + j)));
        if (j < step) store<f64>(row + j, load<f64>(row + j) + f64x2.extract_lane(v, 0) * load<f64>(sums + j));
      }
    for (let j: usize = 0, by = f64x2.splat(length); j < step; j += 16)
      v128.store(sums + j, f64x2.div(v128.load(sums + j), by));
  }
}

/**
 * For each cluster's rows [A u], with p columns in A: writes Aᵀu to `scores`, which needs room for five more values,
 * and the sums of squares of A and of u to `squares`.
 */
export function scores(a: usize, width: usize, p: usize, starts: usize, clusters: usize, scores: usize, squares: usize): void {
  const step = width << 3;
  for (let last = starts + (clusters << 2); starts < last; starts += 4, squares += 16) {
    const first = a + <usize>load<u32>(starts) * step, end = a + <usize>load<u32>(starts, 4) * step;
    let residuals: f64 = 0;
    for (let u = first + (p << 3); u < first + step; u += 8, scores += p << 3) {
      store<f64>(squares, weightedSums(scores, p, u, step, first, end, step));
      for (let at = u; at < end; at += step) residuals += load<f64>(at) * load<f64>(at);
    }
    store<f64>(squares, residuals, 8);
  }
}

/** |AAᵀ|², which is |AᵀA|², for the first p columns of some rows. It takes O(rows²·p). */
export function hatSquares(a: usize, width: usize, p: usize, rows: usize): f64 {
  const step = width << 3, even = (p & ~1) << 3;
  let sum: f64 = 0;
  for (let x = a, end = a + rows * step; x < end; x += step)
    for (let y = a; y <= x; y += step) {
      let pair = p & 1 ? f64x2.mul(v128.load64_zero(x + even), v128.load64_zero(y + even)) : f64x2.splat(0);
      for (let j: usize = 0; j < even; j += 16) pair = addProduct(pair, v128.load(x + j), v128.load(y + j));
      const product = total(pair);
      sum += (y < x ? 2 : 1) * product * product;
    }
  return sum;
}
