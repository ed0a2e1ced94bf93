import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { rootRows } from "../../src/numerics/cholesky.js";
import { symmetricEigen } from "../../src/numerics/eigen.js";
import { expectClose, random } from "../support/index.js";

const { normal, integer } = random(1);
const grams = Array.from({ length: 80 }, (_, trial) => {
  const n = 1 + (trial % 12);
  const rank = integer(1, n);
  const rows = new Matrix(Array.from({ length: rank }, () => Array.from({ length: n }, () => 1e-4 * normal())));
  return { n, rank, gram: rows.transpose().mmul(rows) };
});

test("eigenvalues are ml-matrix's, and the vectors give the matrix back", () => {
  for (const { n, gram } of grams) {
    const [values, vectors] = [new Float64Array(n), new Float64Array(n * n)];
    symmetricEigen(Float64Array.from(gram.to1DArray()), n, values, vectors);
    expectClose(
      [...values].sort((a, b) => a - b),
      new EigenvalueDecomposition(gram, { assumeSymmetric: true }).realEigenvalues,
      1e-12,
      1e-7,
    );
    const rows = Matrix.from1DArray(n, n, [...vectors]);
    expectClose(
      rows
        .transpose()
        .mmul(Matrix.diag([...values]))
        .mmul(rows)
        .to1DArray(),
      gram.to1DArray(),
      1e-12,
      1e-7,
    );
  }
});

test("root rows give a singular matrix back", () => {
  for (const { n, rank, gram } of grams) {
    const out = new Float64Array(n * n);
    expect(rootRows(Float64Array.from(gram.to1DArray()), n, out)).toBeGreaterThanOrEqual(rank);
    const rows = Matrix.from1DArray(n, n, [...out]);
    expectClose(rows.transpose().mmul(rows).to1DArray(), gram.to1DArray(), 1e-12, 1e-7);
  }
});
