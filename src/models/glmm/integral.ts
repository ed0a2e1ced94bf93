import type { LinkedFamily } from "../../families/linked-family.js";
import { room } from "../../numerics/buffers.js";
import { cholesky, logDeterminant, solveFactored, solveUpper } from "../../numerics/cholesky.js";
import { dot } from "../../numerics/dense.js";
import type { Grid } from "../../numerics/hermite.js";
import { BinaryIntercept } from "./binary-intercept.js";
import { PoissonIntercept } from "./poisson-intercept.js";

/** A deviance that only an overflow reaches. */
const IMPOSSIBLE = 1e150;

/**
 * One cluster's likelihood, integrated over its q standardised effects u by adaptive Gauss-Hermite quadrature.
 * Row i has the predictor eta[i] + z[i]·u, where z is already ZΛ, and its weight is already over the dispersion.
 */
export class Integral {
  rows = 0;
  eta: Float64Array = new Float64Array(0);
  z: Float64Array = new Float64Array(0);
  y: Float64Array = new Float64Array(0);
  weights: Float64Array = new Float64Array(0);
  /** After `findMode`: û, and the Cholesky factor of I + ZᵀWZ there, with the expected information W as in lme4. */
  readonly mode: Float64Array;
  readonly factor: Float64Array;
  /** After `integrate`, by node: u, its posterior weight, the deviance there, and each row's score in η. */
  points: Float64Array = new Float64Array(0);
  posterior: Float64Array = new Float64Array(0);
  deviances: Float64Array = new Float64Array(0);
  scores: Float64Array = new Float64Array(0);
  /** The same for each row's observed information, if asked for. */
  curvatures: Float64Array = new Float64Array(0);
  private rowScores: Float64Array = new Float64Array(0);
  private rowInformations: Float64Array = new Float64Array(0);
  private readonly step: Float64Array;
  private readonly last: Float64Array;
  /** A quicker way for the commonest clusters. */
  private readonly quick: BinaryIntercept | PoissonIntercept;

  constructor(
    readonly family: LinkedFamily,
    readonly q: number,
  ) {
    [this.mode, this.step, this.last] = [new Float64Array(q), new Float64Array(q), new Float64Array(q)];
    this.factor = new Float64Array(q * q);
    this.quick = family.law.hasTrials ? new BinaryIntercept(this) : new PoissonIntercept(this);
  }

  resize(rows: number): void {
    this.rows = rows;
    if (rows > this.eta.length)
      [this.eta, this.y, this.weights, this.z] = [
        room(this.eta, rows),
        room(this.y, rows),
        room(this.weights, rows),
        room(this.z, 2 * rows * this.q),
      ];
  }

  /** Takes a row of Z, and stores it times the lower triangular Λ. */
  setEffects(row: number, z: Float64Array, at: number, lambda: Float64Array): void {
    const { q } = this;
    for (let j = 0; j < q; j++) {
      let sum = 0;
      for (let k = j; k < q; k++) sum += z[at + k] * lambda[k * q + j];
      this.z[row * q + j] = sum;
    }
  }

  /** Sets the family to a row's predictor at the effects `u[at..]`. */
  rowAt(row: number, u: Float64Array, at = 0): LinkedFamily {
    return this.family.at(
      this.q === 1 ? this.eta[row] + this.z[row] * u[at] : this.eta[row] + dot(this.z, row * this.q, u, at, this.q),
    );
  }

  /** Newton's method. The log posterior is concave, so a step has overshot just if the slope along it has turned. */
  findMode(tolerance = 1e-10): void {
    const { q, rows, mode, step, last, factor, z } = this;
    mode.fill(0);
    last.fill(0);
    const isQuick = this.quick.load();
    for (let iteration = 0, promised = Infinity; iteration < 1000; iteration++) {
      if (isQuick) this.quickCurvature();
      else this.curvatureAt(!this.isCanonical, step);
      if (!(dot(step, 0, last, 0, q) > -0.8 * promised)) {
        for (let j = 0; j < q; j++) mode[j] -= last[j] /= 2;
        promised /= 2;
        continue;
      }
      for (let j = 0; j < q; j++) last[j] = step[j];
      solveFactored(factor, q, last);
      promised = dot(step, 0, last, 0, q);
      if (promised < tolerance * tolerance) break;
      let reach = 0;
      for (let row = 0; row < rows; row++) reach = Math.max(reach, Math.abs(dot(z, row * q, last, 0, q)));
      const share = Math.min(1, 3 / reach);
      for (let j = 0; j < q; j++) mode[j] += last[j] *= share;
      promised *= share;
    }
    if (!this.isCanonical) this.curvatureAt(false, step);
  }

  /** The log-likelihood, less that of a perfect fit. */
  integrate(grid: Grid, withCurvatures = false): number {
    const { q, rows, mode, factor, y, weights } = this;
    const nodes = grid.weights.length;
    const points = (this.points = room(this.points, nodes * q));
    const posterior = (this.posterior = room(this.posterior, nodes));
    const deviances = (this.deviances = room(this.deviances, nodes));
    const scores = (this.scores = room(this.scores, nodes * rows));
    const isQuick = this.quick.load();
    if (withCurvatures || isQuick) this.curvatures = room(this.curvatures, nodes * rows);
    let highest = -Infinity;
    for (let node = 0; node < nodes; node++) {
      const at = node * q;
      for (let j = 0; j < q; j++) points[at + j] = grid.points[at + j];
      solveUpper(factor, q, points, at);
      for (let j = 0; j < q; j++) points[at + j] += mode[j];
      let deviance = isQuick ? this.quick.evaluate(points[at], scores, this.curvatures, node * rows) : 0;
      for (let row = 0; !isQuick && row < rows; row++) {
        const family = this.rowAt(row, points, at);
        deviance += weights[row] * family.deviance(y[row]);
        scores[node * rows + row] = weights[row] * family.score(y[row]);
        if (withCurvatures) this.curvatures[node * rows + row] = weights[row] * family.observedInformation(y[row]);
      }
      // Where a mean overflows the node has no weight, and 0 × ∞ must not reach the sums.
      if (!(deviance < IMPOSSIBLE)) {
        deviance = IMPOSSIBLE;
        scores.fill(0, node * rows, (node + 1) * rows);
        if (withCurvatures) this.curvatures.fill(0, node * rows, (node + 1) * rows);
      }
      deviances[node] = deviance;
      posterior[node] = (dot(grid.points, at, grid.points, at, q) - dot(points, at, points, at, q) - deviance) / 2;
      highest = Math.max(highest, posterior[node]);
    }
    let total = 0;
    for (let node = 0; node < nodes; node++)
      total += posterior[node] = grid.weights[node] * Math.exp(posterior[node] - highest);
    for (let node = 0; node < nodes; node++) posterior[node] /= total;
    return highest + Math.log(total) - logDeterminant(factor, q) / 2;
  }

  /** The posterior mean of a value that is kept by node and row. */
  meanOf(values: Float64Array, nodes: number, row: number): number {
    let sum = 0;
    for (let node = 0; node < nodes; node++) sum += this.posterior[node] * values[node * this.rows + row];
    return sum;
  }

  /** Factors I + ZᵀWZ at the mode into `factor`, and writes the log posterior's gradient. */
  curvatureAt(observed: boolean, gradient: Float64Array, factor = this.factor): void {
    const { q, rows, mode, z, y, weights } = this;
    for (let i = 0; i < q; i++) {
      gradient[i] = -mode[i];
      for (let j = 0; j <= i; j++) factor[i * q + j] = i === j ? 1 : 0;
    }
    for (let row = 0; row < rows; row++) {
      const family = this.rowAt(row, mode);
      const score = weights[row] * family.score(y[row]);
      const information =
        weights[row] * (observed ? Math.max(0, family.observedInformation(y[row])) : family.information);
      for (let i = 0; i < q; i++) {
        gradient[i] += score * z[row * q + i];
        for (let j = 0; j <= i; j++) factor[i * q + j] += information * z[row * q + i] * z[row * q + j];
      }
    }
    cholesky(factor, q);
  }

  get isCanonical(): boolean {
    return this.family.link === this.family.law.links[0] && !this.family.law.shape;
  }

  /** `curvatureAt`, for a cluster that `quick` has taken up. */
  private quickCurvature(): void {
    const { rows, mode, z } = this;
    const scores = (this.rowScores = room(this.rowScores, rows));
    const informations = (this.rowInformations = room(this.rowInformations, rows));
    this.quick.evaluate(mode[0], scores, informations, 0);
    let [score, information] = [0, 0];
    for (let row = 0; row < rows; row++) {
      score += scores[row];
      information += informations[row];
    }
    this.step[0] = z[0] * score - mode[0];
    this.factor[0] = Math.sqrt(1 + z[0] * z[0] * information);
  }
}
