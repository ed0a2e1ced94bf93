// The distances follow Bae, Hwang and Kim (2013). With Δ the change in the p × r matrix of coefficients and S the
// residual covariance, the local distance is S^(-1/2) ΔᵀXᵀXΔ S^(-1/2) / p, with the symmetric root.
//
// That matrix depends on the responses' units, though its trace does not. So `cookByResponse` is the diagonal of the
// same matrix after each response is divided by its residual standard deviation. Where two responses are strongly
// correlated, a unit that breaks their relation is shared almost evenly between them: read the parts as well as the
// name.
//
// With normal errors, the p-value of a row is exact. That of a cluster is approximate: it uses the law of one
// response, with each weight taken r times and degrees of freedom that match the variance of Pillai's trace.
import { EigenvalueDecomposition, Matrix, SingularValueDecomposition } from "ml-matrix";
import { fold } from "../dataset/dataset.js";
import { UndueError } from "../errors.js";
import { factored, solveFactored } from "../numerics/cholesky.js";
import { addScaled, dot, identity, leading, mirrored, product, toRows } from "../numerics/dense.js";
import { independent } from "./covariance/covariance.js";
import { checkResiduals } from "./gaussian/fit.js";
import { leastSquares } from "./least-squares.js";
import { without, type Model, type Responses } from "./model.js";
import { RowScorer } from "./row-scorer.js";
import { surveyPass } from "./survey.js";
import { ResidualRows } from "./working.js";

/** From the cross-products of [X e]: the step to the estimate of each response, and the residuals' cross-products. */
function solved(
  gram: Float64Array,
  p: number,
  r: number,
): { information: Float64Array; steps: Float64Array; squares: Float64Array } | null {
  const width = p + r;
  const information = leading(mirrored(gram, width), width, p);
  const factor = factored(information, p);
  if (!factor) return null;
  const steps = new Float64Array(r * p);
  for (let k = 0; k < r; k++)
    steps.set(solveFactored(factor, p, gram.slice((p + k) * width, (p + k) * width + p)), k * p);
  const squares = new Float64Array(r * r).map(
    (_, at) =>
      gram[(p + Math.floor(at / r)) * width + p + (at % r)] -
      dot(steps, Math.floor(at / r) * p, gram, (p + (at % r)) * width, p),
  );
  return { information, steps, squares };
}

/** Whitens by the symmetric root of the correlation, which treats the responses alike whatever their units. */
function responsesOf(names: string[], covariance: Float64Array): Responses {
  const r = names.length;
  const deviations = names.map((_, k) => Math.sqrt(covariance[k * r + k]));
  const correlation = new Matrix(toRows(covariance, r)).divRowVector(deviations).divColumnVector(deviations);
  const { realEigenvalues: values, eigenvectorMatrix: vectors } = new EigenvalueDecomposition(correlation, {
    assumeSymmetric: true,
  });
  if (!(Math.min(...values) > 1e-10))
    throw new UndueError(
      "PERFECT_FIT",
      `given the terms, one of ${names.join(", ")} follows from the others. Remove it from cbind(), or use more rows.`,
    );
  const power = (exponent: number): Matrix =>
    vectors.mmul(Matrix.diag(values.map((value) => value ** exponent))).mmul(vectors.transpose());
  const root = power(0.5).mulRowVector(deviations);
  const { leftSingularVectors: left, rightSingularVectors: right } = new SingularValueDecomposition(root);
  const flat = (matrix: Matrix): Float64Array => Float64Array.from(matrix.to1DArray());
  return {
    names,
    root: flat(root),
    inverseRoot: flat(power(-0.5).divColumnVector(deviations)),
    toSymmetric: flat(left.mmul(right.transpose())),
  };
}

/** The linear model of several responses (Bae, Hwang and Kim 2013). F is XᵀX, and the residuals are whitened. */
export const multivariateModel: Model<null> = {
  name: "multivariate",
  abilities: ["condensed-rows"],

  async fit(original) {
    const start = await leastSquares(original);
    checkResiduals(start);
    const { data, survey, estimate } = start;
    const { plan, basis } = data.design;
    const names = plan.responses.map((variable) => plan.variables[variable].label);
    const [r, df] = [names.length, survey.rows - basis.size];
    const { information, squares } = solved(survey.gram, basis.size, r) ?? {
      information: identity(basis.size),
      squares: new Float64Array(r * r),
    };
    const covariance = toRows(
      squares.map((value) => value / df),
      r,
    );
    const dispersion = covariance.reduce((sum, row, k) => sum + row[k], 0) / r;
    const report = {
      model: "multivariate linear model",
      converged: true,
      warnings: [],
      dispersion,
      responses: names,
      responseCovariance: covariance,
    };
    return {
      data,
      survey,
      fit: {
        model: "multivariate",
        state: null,
        residualDf: df,
        estimate,
        information,
        responses: responsesOf(names, Float64Array.from(covariance.flat())),
        report,
      },
    };
  },

  scorer({ estimate, responses }, design, whitening) {
    const [p, r] = [design.basis.size, design.plan.responses.length];
    const inverseRoot = responses?.inverseRoot ?? identity(r);
    const residuals = new ResidualRows(estimate, p, 0);
    const raw = new Float64Array(r);
    return new RowScorer(
      {
        working(batch) {
          const working = residuals.of(batch);
          const { matrix, width } = working;
          for (let at = p; at < batch.rows * width; at += width) {
            for (let k = 0; k < r; k++) [raw[k], matrix[at + k]] = [matrix[at + k], 0];
            for (let k = 0; k < r; k++) for (let j = 0; j < r; j++) matrix[at + j] += raw[k] * inverseRoot[k * r + j];
          }
          return working;
        },
        explain: ({ x, responses: observed, offset }, row, k) => ({
          observed: observed[k][row],
          expected: dot(x, row * p, estimate, k * p, p) + (offset?.[row] ?? 0),
          unit: 1,
        }),
      },
      independent,
      1,
      whitening,
    );
  },

  async refit({ estimate }, data, removal) {
    const { basis, plan } = data.design;
    const found = solved(
      (await fold(without(data, removal), surveyPass, estimate)).gram,
      basis.size,
      plan.responses.length,
    );
    return found && { estimate: addScaled(found.steps, estimate) };
  },

  simulate({ estimate, responses }, { x, offset, weights, rows }, draws) {
    const [r, p] = [responses?.names.length ?? 1, estimate.length / (responses?.names.length ?? 1)];
    const errors = product(
      new Float64Array(rows * r).map((_, at) => draws.ofRow(Math.floor(at / r)).normal()),
      responses?.root ?? identity(r),
      r,
    );
    return Array.from({ length: r }, (_, k) =>
      new Float64Array(rows).map(
        (_, row) =>
          dot(x, row * p, estimate, k * p, p) +
          (offset?.[row] ?? 0) +
          errors[row * r + k] / Math.sqrt(weights?.[row] ?? 1),
      ),
    );
  },
};
