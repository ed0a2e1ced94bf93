import { CholeskyDecomposition, EigenvalueDecomposition, inverse, Matrix } from "ml-matrix";
import { describe, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { quadratic } from "../support/brute-force.js";
import { expectClose } from "../support/index.js";
import { penalised, unitsOf, wavy } from "../support/penalised.js";

const STEP = 1e-4;
const rows = wavy(1, { clusters: 6, times: [0, 1, 2, 4, 5] });
const slope = (at: (by: number) => { estimate: Matrix }) =>
  Matrix.sub(at(STEP).estimate, at(-STEP).estimate).div(2 * STEP);

describe.each(["y ~ x + u + s(t)", "y ~ x + u + s(t) + (1 | g)", "y ~ x + u + (1 | g)"])("%s", (formula) => {
  test.each(["cluster", "row"])("local influence of a %s agrees with finite differences", async (unit) => {
    const { summary, records } = await check(rows, {
      formula,
      cluster: "g",
      unit,
      measures: ["localInfluence"],
      all: true,
    });
    const { y, precision, fit, information } = penalised(rows, summary);
    const units = unitsOf(rows, unit);
    const moves = records.map(({ id }) => {
      const own = units.get(id)!;
      // The unit's term of the likelihood is its density given the other rows, which has this covariance.
      const given = inverse(precision.selection(own, own));
      const columns = precision.subMatrixColumn(own);
      const term = columns.mmul(given).mmul(columns.transpose());
      const root = new CholeskyDecomposition(Matrix.add(given, given.transpose()).div(2)).lowerTriangularMatrix;
      const nudges = Matrix.eye(rows.length).subMatrixColumn(own).mmul(root);
      return {
        weight: slope((by) => fit(Matrix.mul(term, by).add(precision))),
        responses: own.map((_, j) => slope((by) => fit(precision, nudges.getColumnVector(j).mul(by).add(y)))),
      };
    });
    const all = Array.from({ length: information.rows }, (_, j) => j);
    const parts = summary.curve ? { "": all, Parametric: all.slice(0, 2), Nonparametric: all.slice(2) } : { "": all };
    for (const [part, columns] of Object.entries(parts)) {
      const metric = inverse(inverse(information).selection(columns, columns));
      const shifts = new Matrix(moves.map(({ weight }) => weight.subMatrixRow(columns).to1DArray()));
      const matrix = shifts.mmul(metric).mmul(shifts.transpose());
      const eigen = new EigenvalueDecomposition(matrix, { assumeSymmetric: true });
      const direction = eigen.eigenvectorMatrix.getColumn(moves.length - 1);
      const found = records.map(({ localInfluence }) => localInfluence);
      const sign = Math.sign(direction.reduce((sum, value, i) => sum + value * found[i][`direction${part}`], 0));
      const expected = moves.map(({ responses }, i) => ({
        [`caseWeight${part}`]: matrix.get(i, i),
        [`response${part}`]: responses.reduce((sum, move) => sum + quadratic(move.subMatrixRow(columns), metric), 0),
        [`direction${part}`]: sign * direction[i],
      }));
      expectClose(found, expected, 1e-5, 0.01);
      expectClose(summary.largestCurvature[part.toLowerCase() || "whole"], eigen.realEigenvalues.at(-1), 1e-5);
    }
  });
});
