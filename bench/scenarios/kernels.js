import { addGram } from "../../dist/src/numerics/dense.js";
import { paddedTriangle, transformRows } from "../../dist/src/numerics/simd/products.js";

export const title = "the WebAssembly kernels against JavaScript, copies included, on batches of 16,384 values";

function fastest(work) {
  const times = Array.from({ length: 7 }, () => {
    const start = performance.now();
    for (let repeat = 0; repeat < 200; repeat++) work();
    return performance.now() - start;
  });
  return Math.min(...times);
}

function transformInJavaScript(a, rows, n, triangle) {
  const padded = triangle.length / n;
  for (let at = 0; at < rows * n; at += n)
    for (let i = n - 1; i >= 0; i--) {
      let sum = 0;
      for (let j = 0; j <= i; j++) sum += a[at + j] * triangle[j * padded + i];
      a[at + i] = sum;
    }
}

export function run() {
  return [11, 51].map((n) => {
    const rows = 4 * Math.floor(4096 / n);
    const a = Float64Array.from({ length: rows * n }, (_, i) => Math.sin(i));
    const [gram, triangle] = [new Float64Array(n * n), paddedTriangle(n, (i, j) => (i === j ? 1 : 1e-9))];
    // `addGram` stays in JavaScript for so few rows.
    const byFours = fastest(() => {
      for (let row = 0; row < rows; row += 4) addGram(gram, n, a, row * n, 4);
    });
    const plain = fastest(() => transformInJavaScript(a, rows, n, triangle));
    return {
      Columns: n,
      "Cross-products, times faster": (byFours / fastest(() => addGram(gram, n, a, 0, rows))).toFixed(1),
      "Whitening, times faster": (plain / fastest(() => transformRows(a, rows, n, triangle))).toFixed(1),
    };
  });
}
