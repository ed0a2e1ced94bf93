// Deleting whole clusters when each has one effect of its own, and other effects cross them.
import { addProduct, storeUpTo } from "./lanes";

@inline function dot(a: usize, b: usize, count: usize): f64 {
  let sum: f64 = 0;
  for (let at: usize = 0; at < count << 3; at += 8) sum += load<f64>(a + at) * load<f64>(b + at);
  return sum;
}

/** target += scale·source, for a row of `bytes`. */
@inline function addRow(target: usize, source: usize, scale: f64, bytes: usize): void {
  let j: usize = 0;
  for (let by = f64x2.splat(scale); j + 8 < bytes; j += 16)
    v128.store(target + j, addProduct(v128.load(target + j), by, v128.load(source + j)));
  if (j < bytes) store<f64>(target + j, load<f64>(target + j) + scale * load<f64>(source + j));
}

/** Turns the packed m×m G into the factor L of P - PGP, where P = I - uuᵀ. The diagonal gets 1/Lᵢᵢ, or 0 under `floor`. */
function factor(g: usize, m: usize, u: usize, n: usize, floor: f64): void {
  // P - PGP = I - G + unᵀ + nuᵀ, with n = Gu - u(1 + uᵀGu)/2.
  for (let i: usize = 0, row = g; i < m; row += ++i << 3) {
    store<f64>(n + (i << 3), dot(row, u, i + 1));
    addRow(n, row, load<f64>(u + (i << 3)), i << 3);
  }
  addRow(n, u, -(1 + dot(u, n, m)) / 2, m << 3);
  for (let i: usize = 0, row = g; i < m; row += ++i << 3) {
    const ui = load<f64>(u + (i << 3)), ni = load<f64>(n + (i << 3));
    for (let j: usize = 0, above = g; j <= i; above += ++j << 3) {
      const at = j << 3;
      const left = ui * load<f64>(n + at) + ni * load<f64>(u + at) - load<f64>(row + at) - dot(row, above, j);
      if (j < i) store<f64>(row + at, left * load<f64>(above + at));
      else store<f64>(row + at, 1 + left > floor ? 1 / Math.sqrt(1 + left) : 0);
    }
  }
}

/**
 * A ← L⁻¹PA in each cluster, with u = z/√(zᵀz + penalty) and L as in `factor`. `blocks` holds each cluster's G, end to
 * end. `scores` gets a row for each cluster: Aᵀe, with A as it was and e the last column of PA. `work` has room for
 * a row of A and a column.
 */
export function residualise(
  a: usize, width: usize, z: usize, starts: usize, clusters: usize, blocks: usize, penalty: f64, floor: f64,
  scores: usize, work: usize,
): void {
  const step = width << 3;
  for (let last = starts + (clusters << 2); starts < last; starts += 4, scores += step - 8) {
    const from = <usize>load<u32>(starts), m = <usize>load<u32>(starts, 4) - from;
    const first = a + from * step, end = first + m * step, u = z + (from << 3);
    const squares = dot(u, u, m) + penalty, scale = squares > 0 ? 1 / Math.sqrt(squares) : 0;
    for (let j: usize = 0; j < step; j += 8) store<f64>(work + j, 0);
    for (let j: usize = 0; j + 8 < step; j += 8) store<f64>(scores + j, 0);
    for (let row = first, at = u; row < end; row += step, at += 8) {
      store<f64>(at, load<f64>(at) * scale);
      addRow(work, row, load<f64>(at), step);
    }
    for (let row = first, at = u; row < end; row += step, at += 8) {
      addRow(scores, row, load<f64>(row + step - 8) - load<f64>(at) * load<f64>(work + step - 8), step - 8);
      addRow(row, work, -load<f64>(at), step);
    }
    factor(blocks, m, u, work + step, floor);
    for (let row = first; row < end; row += step) {
      let j: usize = 0, entry = blocks;
      for (; j < step; j += 32) {
        let low = v128.load(row + j), high = v128.load(row + j, 16);
        entry = blocks;
        for (let above = first + j; above < row; above += step, entry += 8) {
          const by = v128.load64_splat(entry);
          low = f64x2.sub(low, f64x2.mul(by, v128.load(above)));
          high = f64x2.sub(high, f64x2.mul(by, v128.load(above, 16)));
        }
        storeUpTo(row + j, step - j, f64x2.mul(low, v128.load64_splat(entry)), f64x2.mul(high, v128.load64_splat(entry)));
      }
      blocks = entry + 8;
    }
  }
}
