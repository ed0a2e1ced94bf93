import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { readFileSync } from "node:fs";
import { beforeEach, expect, test } from "vitest";
import { compileKernels, TARGET } from "../../.ci/kernels.js";
import { LinkedFamily } from "../../src/families/linked-family.js";
import { addGram } from "../../src/numerics/dense.js";
import { logitRows } from "../../src/numerics/simd/binary.js";
import { scoreClusters, shrinkClusters } from "../../src/numerics/simd/clusters.js";
import { countFrom, describeColumn, runStarts, spellIntegers } from "../../src/numerics/simd/columns.js";
import { doubles } from "../../src/numerics/simd/machine.js";
import { paddedTriangle, transformRows } from "../../src/numerics/simd/products.js";
import { interleave, predictRows, widenRows } from "../../src/numerics/simd/rows.js";
import { expectClose, random } from "../support/index.js";

const { normal, uniform, integer } = random(3);
// Odd and even widths, and rows on both sides of a run. Wide matrices that are mostly zeros go another way.
const shapes = [1, 2, 3, 4, 5, 11, 64, 203].flatMap((n) =>
  [1, 7, Math.ceil(17_000 / n) + 2].flatMap((rows) => (n > 11 ? [0.3, 0.95] : [0.3]).map((zeros) => [rows, n, zeros])),
);
const values = (count, zeros = 0.3) => Float64Array.from({ length: count }, () => (uniform() < zeros ? 0 : normal()));
const matrix = (rows, n, a) => Matrix.from1DArray(rows, n, [...a]);
const largestGap = (found, expected) =>
  expected.reduce((most, value, i) => Math.max(most, Math.abs(value - found[i])), 0);

// Kernels read past the ends of arrays, and what an earlier call left there must not matter.
beforeEach(() => void doubles.fill(NaN));

test("the committed kernels are those that their source compiles to", async () => {
  expect(readFileSync(TARGET, "utf8")).toBe(await compileKernels());
});

test.each(shapes)("the kernels agree with ml-matrix on %i rows of %i, %f zeros", (rows, n, zeros) => {
  const a = values(rows * n, zeros);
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

  const [ys, B, residuals] = [[values(rows), values(rows)], values(2 * n), new Float64Array(rows * (n + 2))];
  widenRows(a, rows, n, scales, ys, residuals, B);
  const E = new Matrix(ys.map((y) => [...y])).transpose().sub(A.mmul(matrix(2, n, B).transpose()));
  const both = Matrix.zeros(rows, n + 2)
    .setSubMatrix(A, 0, 0)
    .setSubMatrix(E, 0, n);
  expect(largestGap(residuals, both.mulColumnVector([...scales]).to1DArray())).toBeLessThan(1e-12);
});

test("columns are shifted and placed, and those not given are zero whatever came before", () => {
  const out = new Float64Array(6);
  const columns = [
    { position: 2, values: Float64Array.of(9, 5, 7), shift: 1 },
    { position: 0, values: undefined, shift: 0 },
  ];
  interleave(columns, 1, 3, out, 3);
  expectClose([...out], [1, 0, 4, 1, 0, 6], 0);
});

function clustered(width) {
  const starts = [0];
  while (starts.length <= 30) starts.push(starts.at(-1) + integer(1, 6));
  const rows = { clusters: 30, starts: Int32Array.from(starts), width, matrix: values(starts[30] * width) };
  const part = (all, c, n = width) =>
    matrix(starts[c + 1] - starts[c], n, all.subarray(starts[c] * n, starts[c + 1] * n));
  return { rows, part };
}

test.each([1, 2, 5, 6, 7, 11, 12, 13])("clusters of width %i are whitened as by an eigendecomposition", (width) => {
  for (const [gamma, hasColumn] of [
    [2.5, true],
    [-0.1, false],
    [0, true],
    [Infinity, true],
  ]) {
    const { rows, part } = clustered(width);
    const [before, z] = [rows.matrix.slice(), values(rows.starts[30]).map((value) => (hasColumn ? value : 1))];
    const along = { lengths: new Float64Array(30), matrix: new Float64Array(30 * width) };
    shrinkClusters(rows, hasColumn ? z : null, gamma, along);
    for (let c = 0; c < 30; c++) {
      const Z = part(z, c, 1);
      const { realEigenvalues, eigenvectorMatrix: U } = new EigenvalueDecomposition(Z.mmul(Z.transpose()));
      const roots = Matrix.diag(realEigenvalues.map((value) => (value < 1e-12 ? 1 : (1 + gamma * value) ** -0.5)));
      const whitened = U.mmul(roots).mmul(U.transpose()).mmul(part(before, c));
      expectClose(part(rows.matrix, c).to1DArray(), whitened.to1DArray(), 1e-12, 1);
      expectClose(along.lengths[c], Z.norm(), 1e-14);
      const sums = Z.transpose()
        .mmul(part(before, c))
        .div(Z.norm() || 1);
      expectClose(along.matrix.subarray(c * width), sums.to1DArray(), 1e-12, 1);
    }
  }
});

test.each([
  [1, 1],
  [5, 1],
  [6, 2],
  [10, 1],
  [13, 3],
])("scores of %i coefficients and %i responses are Aᵀu", (p, responses) => {
  const { rows, part } = clustered(p + responses);
  const [scores, squares] = [new Float64Array(30 * p * responses), new Float64Array(60)];
  const hatSquares = scoreClusters(rows, p, scores, squares);
  for (let c = 0; c < 30; c++) {
    const all = part(rows.matrix, c);
    const [A, u] = [all.subMatrix(0, all.rows - 1, 0, p - 1), all.subMatrix(0, all.rows - 1, p, p + responses - 1)];
    expectClose(scores.subarray(c * p * responses), u.transpose().mmul(A).to1DArray(), 1e-12, 1);
    const expected = [A, u, A.transpose().mmul(A)].map((each) => each.norm() ** 2);
    expectClose([squares[2 * c], squares[2 * c + 1], hatSquares(c)], expected, 1e-12);
  }
});

test.each([1, 2, 3, 5, 16_383, 16_384, 16_385, 40_001])(
  "a column of %i is described, counted and cut into runs",
  (length) => {
    const x = values(length).map((value) => 1e9 + value);
    const gaps = [...x].map((value) => value - x[0]);
    const sum = (terms) => terms.reduce((a, b) => a + b);
    const sorted = x.toSorted();
    expectClose(
      [...describeColumn(x)],
      [sum(gaps), sum(gaps.map((gap) => gap * gap)), sorted[0], sorted.at(-1)],
      1e-12,
    );
    expect(describeColumn(x.with(-1, NaN))[0]).toBeNaN();
    expect([...countFrom(2 ** 40, length)]).toEqual(gaps.map((_, i) => 2 ** 40 + i));
    const codes = Int32Array.from(x, () => integer(-1, 0));
    expect([...runStarts(codes)]).toEqual([...[...codes.keys()].filter((i) => codes[i] !== codes[i - 1]), length]);
  },
);

test("integers are spelt as BigInt spells them, with an entry a run", () => {
  const powers = Array.from({ length: 19 }, (_, i) => 10n ** BigInt(i));
  const edges = [2n ** 31n, 2n ** 32n, 2n ** 53n, 2n ** 63n - 1n, ...powers].flatMap((n) => [
    n,
    n - 1n,
    -n,
    -n,
    -n - 1n,
  ]);
  const { codes, offsets, bytes } = spellIntegers(new Int32Array(BigInt64Array.from(edges).buffer));
  const texts = [...codes].map((code) => Buffer.from(bytes.subarray(offsets[code], offsets[code + 1])).toString());
  expect(texts).toEqual(edges.map(String));
  expect(offsets).toHaveLength(1 + edges.filter((n, i) => n !== edges[i - 1]).length);
  expect([...spellIntegers(new Int32Array(0)).offsets]).toEqual([0]);
});

test("logistic rows keep the precision of Math.exp and Math.log1p, out to where η is cut off", () => {
  const eta = Float64Array.of(
    0,
    -0,
    1e-300,
    36,
    -36,
    40,
    -1e300,
    Infinity,
    ...values(20_001, 0).map((value) => 10 * value),
  );
  const [y, weights] = [eta.map(() => integer(0, 1)), eta.map(() => Math.exp(normal()))];
  const found = (from, rows) => {
    const out = { means: new Float64Array(rows), residuals: new Float64Array(rows), scales: new Float64Array(rows) };
    const deviance = logitRows(
      { eta: eta.subarray(from), y: y.subarray(from), weights: weights.subarray(from) },
      rows,
      out,
    );
    return { ...out, deviance };
  };
  const family = new LinkedFamily({ family: "binomial", link: "logit" });
  const all = found(0, eta.length);
  let total = 0;
  eta.forEach((value, i) => {
    const { mean, variance } = family.at(value);
    const deviance = 2 * weights[i] * Math.log1p(Math.exp(Math.max(-36, Math.min(36, y[i] ? -value : value))));
    total += deviance;
    expectClose(
      [all.means[i], all.scales[i], found(i, 1).deviance],
      [mean, Math.sqrt(weights[i] * variance), deviance],
      1.5e-15,
    );
    // y - μ cancels where μ is near 1, so there it has only the absolute precision of μ.
    expectClose(all.residuals[i] * Math.sqrt(variance / weights[i]), y[i] - mean, 1.5e-15, mean);
  });
  expectClose(all.deviance, total, 1e-13);
  expect(logitRows({ eta: Float64Array.of(NaN), y, weights }, 1, all)).toBeNaN();
});
