import { solveFactored, solveLower, solveUpper } from "../../numerics/cholesky.js";
import { dot } from "../../numerics/dense.js";
import type { Grid } from "../../numerics/hermite.js";
import type { MixedCluster } from "./cluster.js";

/**
 * The exact gradient of the quadrature's log-likelihood in β, Λ and log(1/φ). The nodes u = û + L⁻ᵀt move with the
 * parameters, which matters when they are few. That adds aᵀdû + tr(M·dH), where H = LLᵀ, a is the posterior mean of
 * the log posterior's gradient g, and M = -L⁻ᵀ sym(Φ(I + E[t(L⁻¹g)ᵀ])) L⁻¹, with Φ the lower half of a matrix.
 */
export class Gradient {
  /** p values for β, q×q for Λ, and one for log(1/φ) or log θ. */
  readonly values: Float64Array;
  private readonly m: Float64Array;
  private readonly observed: Float64Array;
  private readonly a: Float64Array;
  private readonly g: Float64Array;
  private readonly mz: Float64Array;

  constructor(
    private readonly cluster: MixedCluster,
    private readonly grid: Grid,
  ) {
    const { q } = cluster.integral;
    this.values = new Float64Array(cluster.values.coefficients.length + q * q + 1);
    [this.m, this.observed] = [new Float64Array(q * q), new Float64Array(q * q)];
    [this.a, this.g, this.mz] = [new Float64Array(q), new Float64Array(q), new Float64Array(q)];
  }

  /** For the cluster in focus: fills `values`, and returns the log-likelihood. */
  compute(): number {
    const { cluster, grid, values, a, mz } = this;
    const { integral, batch, from } = cluster;
    const { q, rows, mode, z, y, weights } = integral;
    const p = cluster.values.coefficients.length;
    const nodes = grid.weights.length;
    let logLikelihood = integral.integrate(grid);
    const { posterior, points, scores } = integral;
    this.findMovement();
    values.fill(0);
    const { shape } = integral.family.law;
    let precision = shape ? 0 : -dot(posterior, 0, integral.deviances, 0, nodes) / 2;
    for (let i = 0; i < rows; i++) {
      const family = integral.rowAt(i, mode);
      const [score, information, along] = [
        weights[i] * family.score(y[i]),
        weights[i] * family.information,
        dot(z, i * q, a, 0, q),
      ];
      const quadratic = this.applyM(i);
      const moved = this.informationSlope(i) * quadratic - weights[i] * family.observedInformation(y[i]) * along;
      const onEta = integral.meanOf(scores, nodes, i) + moved;
      for (let j = 0; j < p; j++) values[j] += onEta * batch.x[(from + i) * p + j];
      for (let column = 0; column < q; column++) {
        let onZ = moved * mode[column] + 2 * information * mz[column] + score * a[column];
        for (let node = 0; node < nodes; node++)
          onZ += posterior[node] * scores[node * rows + i] * points[node * q + column];
        for (let row = column; row < q; row++) values[p + row * q + column] += onZ * batch.z[(from + i) * q + row];
      }
      if (shape) {
        logLikelihood += weights[i] * shape.saturated(y[i]);
        precision += (information * quadratic + score * along) * shape.precisionSlope(family.mean);
        precision += weights[i] * shape.saturatedSlope(y[i]);
        for (let node = 0; node < nodes; node++)
          if (posterior[node] > 0)
            precision += posterior[node] * weights[i] * shape.fitSlope(y[i], integral.rowAt(i, points, node * q).mean);
      }
      const terms = family.law.precisionTerms;
      if (!terms) continue;
      logLikelihood += terms.value(y[i], weights[i]);
      precision += information * quadratic + score * along + terms.slope(weights[i]);
    }
    values[p + q * q] = precision;
    return logLikelihood;
  }

  /** Sets M, and makes `a` the vector whose product with a change in the mode's equation is that change's effect. */
  private findMovement(): void {
    const { grid, m, a, g } = this;
    const { integral } = this.cluster;
    const { q, rows, z, factor, posterior, points, scores } = integral;
    m.fill(0);
    a.fill(0);
    for (let node = 0; node < grid.weights.length; node++) {
      for (let j = 0; j < q; j++) {
        let sum = -points[node * q + j];
        for (let i = 0; i < rows; i++) sum += scores[node * rows + i] * z[i * q + j];
        a[j] += g[j] = posterior[node] * sum;
      }
      solveLower(factor, q, g);
      for (let i = 0; i < q; i++) for (let j = 0; j <= i; j++) m[i * q + j] += grid.points[node * q + i] * g[j];
    }
    for (let i = 0; i < q; i++)
      for (let j = 0; j <= i; j++) m[i * q + j] = m[j * q + i] = -(m[i * q + j] + (i === j ? 1 : 0)) / 2;
    solveUpper(factor, q, m, 0, q);
    for (let i = 0; i < q; i++) solveUpper(factor, q, m, i * q);
    for (let i = 0; i < rows; i++) {
      integral.rowAt(i, integral.mode);
      const pull = this.informationSlope(i) * this.applyM(i);
      for (let j = 0; j < q; j++) a[j] += pull * z[i * q + j];
    }
    if (integral.isCanonical) return void solveFactored(factor, q, a);
    integral.curvatureAt(true, g, this.observed);
    solveFactored(this.observed, q, a);
  }

  /** Sets `mz` to Mz for a row, and returns zᵀMz. */
  private applyM(row: number): number {
    const { q, z } = this.cluster.integral;
    for (let j = 0; j < q; j++) this.mz[j] = dot(this.m, j * q, z, row * q, q);
    return dot(this.mz, 0, z, row * q, q);
  }

  /** dW/dη for the row that the family is set to. */
  private informationSlope(row: number): number {
    const { family, weights } = this.cluster.integral;
    return (
      (weights[row] * family.slope * (2 * family.bend - family.information * family.varianceSlope)) / family.variance
    );
  }
}
