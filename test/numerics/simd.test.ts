import { readFileSync } from "node:fs";
import { Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { compileKernels, TARGET } from "../../.ci/kernels.js";
import { addGram } from "../../src/numerics/dense.js";
import { interleave, predictRows, widenRows } from "../../src/numerics/simd/rows.js";
import { paddedTriangle, transformRows } from "../../src/numerics/simd/products.js";
import { expectClose, random } from "../support/index.js";

const { normal, uniform } = random(3);
// Odd and even widths, and rows on both sides of a run. A third of the values are zero, which the kernels skip.
const shapes = [1, 2, 3, 4, 5, 11, 64, 203].flatMap((n) => [1, 7, Math.ceil(17_000 / n) + 2].map((rows) => [rows, n]));
const values = (count) => Float64Array.from({ length: count }, () => (uniform() < 0.3 ? 0 : normal()));
const matrix = (rows, n, a) => Matrix.from1DArray(rows, n, [...a]);
const largestGap = (found, expected) =>
  expected.reduce((most, value, i) => Math.max(most, Math.abs(value - found[i])), 0);

test("the committed kernels are those that their source compiles to", async () => {
  expect(readFileSync(TARGET, "utf8")).toBe(await compileKernels());
});

test.each(shapes)("the kernels agree with ml-matrix on %i rows of %i", (rows, n) => {
  const a = values(rows * n);
  const A = matrix(rows, n, a);
  const lower = (all) => all.map((value, at) => (at % n <= Math.floor(at / n) ? value : 0));
  const gram = new Float64Array(n * n);
  addGram(gram, n, a, 0, rows);
  expect(largestGap(gram, lower(A.transpose().mmul(A).to1DArray()))).toBeLessThan(1e-12 * rows);

  const T = matrix(n, n, lower(values(n * n))).transpose();
  const transformed = a.slice();
  transformRows(
    transformed,
    rows,
    n,
    paddedTriangle(n, (i, j) => T.get(i, j)),
  );
  expect(largestGap(transformed, A.mmul(T).to1DArray())).toBeLessThan(1e-12);

  const [b, predicted] = [values(n), new Float64Array(rows)];
  predictRows(a, rows, b, predicted);
  expect(largestGap(predicted, A.mmul(matrix(n, 1, b)).to1DArray())).toBeLessThan(1e-12);

  const [scales, wide] = [values(rows), new Float64Array(rows * (n + 1))];
  widenRows(a, rows, n, scales, [predicted], wide);
  const narrow = wide.filter((_, at) => at % (n + 1) < n);
  expect(
    largestGap(
      narrow,
      A.clone()
        .mulColumnVector([...scales])
        .to1DArray(),
    ),
  ).toBe(0);
});

test("columns are shifted and placed, and those not given are zero whatever came before", () => {
  transformRows(
    new Float64Array(30_000).fill(NaN),
    10_000,
    3,
    paddedTriangle(3, () => 1),
  );
  const out = new Float64Array(6);
  const columns = [
    { position: 2, values: Float64Array.of(9, 5, 7), shift: 1 },
    { position: 0, values: undefined, shift: 0 },
  ];
  interleave(columns, 1, 3, out, 3);
  expectClose([...out], [1, 0, 4, 1, 0, 6], 0);
});
