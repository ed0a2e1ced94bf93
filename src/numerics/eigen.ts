import { room } from "./buffers.js";

let off: Float64Array = new Float64Array(16);
let v: Float64Array = new Float64Array(16);
let w: Float64Array = new Float64Array(16);

/**
 * The eigenvalues of the symmetric n×n A, in no order, and if `vectors` is given the eigenvectors as its rows.
 * Householder reduction, then implicit QL. It destroys A and allocates nothing, so it can run once a cluster.
 */
export function symmetricEigen(a: Float64Array, n: number, values: Float64Array, vectors?: Float64Array): void {
  off = room(off, n);
  v = room(v, n);
  w = room(w, n);
  if (vectors) {
    vectors.fill(0, 0, n * n);
    for (let i = 0; i < n; i++) vectors[i * n + i] = 1;
  }
  for (let k = 0; k < n; k++) {
    if (k + 2 < n) reflect(a, n, k, vectors);
    values[k] = a[k * n + k];
    off[k] = k + 1 < n ? a[(k + 1) * n + k] : 0;
  }
  diagonalise(values, n, vectors);
}

/** Clears column k below its subdiagonal. */
function reflect(a: Float64Array, n: number, k: number, vectors: Float64Array | undefined): void {
  let squares = 0;
  for (let i = k + 1; i < n; i++) squares += (v[i] = a[i * n + k]) ** 2;
  if (squares < 1e-290) return;
  const alpha = v[k + 1] > 0 ? -Math.sqrt(squares) : Math.sqrt(squares);
  const beta = 1 / (squares - alpha * v[k + 1]);
  v[k + 1] -= alpha;
  a[(k + 1) * n + k] = alpha;
  for (let i = k + 1; i < n; i++) {
    let sum = a[i * n + i] * v[i];
    for (let j = k + 1; j < i; j++) {
      sum += a[i * n + j] * v[j];
      w[j] += a[i * n + j] * v[i];
    }
    w[i] = sum;
  }
  let along = 0;
  for (let i = k + 1; i < n; i++) along += v[i] * (w[i] *= beta);
  for (let i = k + 1; i < n; i++) w[i] -= 0.5 * beta * along * v[i];
  for (let i = k + 1; i < n; i++) for (let j = k + 1; j <= i; j++) a[i * n + j] -= v[i] * w[j] + w[i] * v[j];
  if (!vectors) return;
  for (let j = 0; j < n; j++) {
    let sum = 0;
    for (let i = k + 1; i < n; i++) sum += v[i] * vectors[i * n + j];
    for (let i = k + 1; i < n; i++) vectors[i * n + j] -= beta * sum * v[i];
  }
}

function diagonalise(d: Float64Array, n: number, vectors: Float64Array | undefined): void {
  const e = off;
  let size = 0;
  for (let i = 0; i < n; i++) size = Math.max(size, Math.abs(d[i]) + Math.abs(e[i]));
  for (let l = 0; l < n; l++)
    for (let sweep = 0; sweep < 60; sweep++) {
      let m = l;
      while (m < n - 1 && Math.abs(e[m]) > 1e-16 * size) m++;
      if (m === l) break;
      let g = (d[l + 1] - d[l]) / (2 * e[l]);
      g = d[m] - d[l] + e[l] / (g + (g < 0 ? -1 : 1) * Math.sqrt(g * g + 1));
      let s = 1;
      let c = 1;
      let p = 0;
      let i = m - 1;
      for (; i >= l; i--) {
        const f = s * e[i];
        const b = c * e[i];
        let r = Math.sqrt(f * f + g * g);
        e[i + 1] = r;
        if (r === 0) break;
        s = f / r;
        c = g / r;
        g = d[i + 1] - p;
        r = (d[i] - g) * s + 2 * c * b;
        p = s * r;
        d[i + 1] = g + p;
        g = c * r - b;
        if (vectors)
          for (let j = i * n; j < (i + 1) * n; j++) {
            const below = vectors[j + n];
            vectors[j + n] = s * vectors[j] + c * below;
            vectors[j] = c * vectors[j] - s * below;
          }
      }
      d[i + 1] -= p;
      if (i < l) e[l] = g;
      e[m] = 0;
    }
}
