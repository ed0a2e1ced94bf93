// Generalised least squares by the book: dense matrices, and a new solve for every deletion.
import { EigenvalueDecomposition, inverse, Matrix, solve } from "ml-matrix";

/** The covariance of two rows of one cluster, from the estimates that the summary reports. */
export function covarianceFrom(summary: any, weighted: boolean) {
  const { randomEffects = [], correlation, dispersion } = summary;
  const shares = (group: string, a: any, b: any) => group.split(":").every((column) => a[column] === b[column]);
  const value = (row: any, term: string) => (term === "(Intercept)" ? 1 : row[term]);
  return (a: any, b: any) => {
    let error = a === b ? dispersion : 0;
    if (correlation?.structure === "exchangeable" && a !== b) error = dispersion * correlation.rho;
    if (correlation?.structure === "ar1" && randomEffects.every(({ group }: any) => shares(group, a, b)))
      error = dispersion * correlation.rho ** Math.abs(a.t - b.t);
    if (correlation?.structure === "unstructured")
      error = correlation.covariance[correlation.times.indexOf(a.t)][correlation.times.indexOf(b.t)];
    let sum = weighted ? error / Math.sqrt(a.w * b.w) : error;
    for (const { group, terms, covariance } of randomEffects)
      if (shares(group, a, b))
        terms.forEach((i: string, k: number) =>
          terms.forEach((j: string, l: number) => (sum += value(a, i) * covariance[k][l] * value(b, j))),
        );
    return sum;
  };
}

export function gls(rows: any[], design: (row: any) => number[], covariance: (a: any, b: any) => number) {
  const p = design(rows[0]).length;
  const [information, right] = [Matrix.zeros(p, p), Matrix.zeros(p, 1)];
  for (const key of new Set(rows.map((row) => row.g))) {
    const cluster = rows.filter((row) => row.g === key);
    const x = new Matrix(cluster.map(design));
    const solved = solve(new Matrix(cluster.map((a) => cluster.map((b) => covariance(a, b)))), x).transpose();
    information.add(solved.mmul(x));
    right.add(solved.mmul(Matrix.columnVector(cluster.map((row) => row.y - (row.o ?? 0)))));
  }
  return { information, estimate: solve(information, right) };
}

export const quadratic = (vector: Matrix, matrix: Matrix) => vector.transpose().mmul(matrix).mmul(vector).get(0, 0);

/** The measures of one deletion, by their definitions, on the given contrasts. */
export function measuresOf(full: any, without: any, dispersion: number, contrasts = Matrix.eye(full.estimate.rows)) {
  const [before, after] = [inverse(full.information), inverse(without.information)];
  const shift = Matrix.sub(full.estimate, without.estimate);
  const on = (matrix: Matrix) => contrasts.mmul(matrix).mmul(contrasts.transpose());
  const eigenvalues = (matrix: Matrix) => new EigenvalueDecomposition(matrix).realEigenvalues;
  const weights = eigenvalues(inverse(on(before)).mmul(on(Matrix.sub(after, before))));
  const nu = eigenvalues(after.mmul(Matrix.sub(full.information, without.information)));
  const distance = quadratic(contrasts.mmul(shift), inverse(on(before)));
  const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
  return {
    changes: contrasts.mmul(shift).to1DArray(),
    cook: distance / contrasts.rows,
    scaledCook: (distance - sum(weights)) / Math.sqrt(2 * sum(weights.map((w) => w * w))),
    leverage: before.mmul(Matrix.sub(full.information, without.information)).trace(),
    mdffits: quadratic(shift, without.information) / shift.rows,
    covtrace: sum(nu),
    covratio: nu.reduce((all, value) => all * (1 + value), 1),
    shiftVariance: Matrix.sub(after, before).trace() / dispersion,
  };
}
