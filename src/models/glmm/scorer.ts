// A cluster is deleted by its score and observed information in that likelihood: equation 2.27 of Zhu, Ibrahim and Cho
// (2012), "Perturbation and scaled Cook's distance". These use at least the default nodes, whatever the fit used.
// Random effects of several groupings are fitted by Laplace. With one, rows cannot be deleted, but a flagged record's
// `topRows` names them.
//
// The information comes from Louis's identity. Where a huge variance makes its terms cancel, as after a bad load, it
// is taken with the covariates centred on each cluster's effects.
import { positionsWhere } from "../../data/reshape.js";
import type { ClusterBatch } from "../../dataset/loaded-piece.js";
import { room } from "../../numerics/buffers.js";
import { cholesky, solveFactored, solveLower } from "../../numerics/cholesky.js";
import { dot } from "../../numerics/dense.js";
import type { Grid } from "../../numerics/hermite.js";
import type { Contribution, ProjectedRows, Scorer } from "../model.js";
import { MixedCluster, type MixedValues } from "./cluster.js";

/**
 * A cluster's score and observed information in the marginal likelihood, as equation 2.27 of Zhu, Ibrahim and Cho
 * takes them.
 */
export class MixedScorer implements Scorer {
  readonly q: number;
  readonly hasSingleParts = true;
  private readonly p: number;
  readonly cluster: MixedCluster;
  /** The cluster's whitened covariates, with a spare column. */
  covariates: Float64Array = new Float64Array(0);
  private readonly all: Contribution;
  private readonly one: Contribution;
  private readonly information: Float64Array;
  private readonly factor: Float64Array;
  private readonly score: Float64Array;
  /** The regression of the covariates on the effects at the mode, once `part` has asked for it. */
  private regression: Float64Array | null = null;

  constructor(
    values: MixedValues,
    private readonly grid: Grid,
    private readonly whitening: Float64Array,
  ) {
    const p = (this.p = values.coefficients.length);
    this.cluster = new MixedCluster(values);
    this.q = this.cluster.integral.q;
    this.all = { matrix: new Float64Array(p * (p + 1)), at: 0, rows: p };
    this.one = { matrix: new Float64Array(p + 1), at: 0, rows: 1 };
    [this.information, this.factor, this.score] = [
      new Float64Array(p * p),
      new Float64Array(p * p),
      new Float64Array(p),
    ];
  }

  load(batch: ClusterBatch): void {
    this.cluster.load(batch);
  }

  focus(position: number): void {
    const { p, cluster, information, factor, score, whitening } = this;
    cluster.focus(position);
    const { rows } = cluster.integral;
    const covariates = (this.covariates = room(this.covariates, rows * (p + 1)));
    for (let i = 0; i < rows; i++)
      for (let j = 0; j < p; j++)
        covariates[i * (p + 1) + j] = dot(whitening, j * p, cluster.batch.x, (cluster.from + i) * p, j + 1);
    cluster.derivatives(this.grid, covariates, 0, p + 1, score, information.fill(0));
    this.regression = null;
    // A small ridge gives S a square factor A, and f a u, even when the cluster has fewer rows than coefficients.
    let ridge = 1e-300;
    for (let j = 0; j < p; j++) ridge += 1e-12 * Math.abs(information[j * p + j]);
    do for (let at = 0; at < p * p; at++) factor[at] = information[at] + (at % (p + 1) === 0 ? ridge : 0);
    while (!cholesky(factor, p) && (ridge *= 10) < Infinity);
    solveLower(factor, p, score);
    for (let i = 0; i < p; i++)
      for (let j = 0; j <= p; j++)
        this.all.matrix[i * (p + 1) + j] = j === p ? score[i] : j < i ? 0 : factor[j * p + i];
  }

  whole(): Contribution {
    return this.all;
  }

  /** One row given the others, linearised at the mode. It serves to rank rows, not to delete them. */
  part([row]: Int32Array): Contribution {
    const { p, q, one, covariates } = this;
    const { integral } = this.cluster;
    const regression = (this.regression ??= this.regress(this.everyRow(), integral.mode, 0));
    const { information, score, leverage } = this.atMode(row);
    const root = Math.sqrt(information / (1 - leverage));
    for (let j = 0; j < p; j++)
      one.matrix[j] = root * (covariates[row * (p + 1) + j] - dot(regression, j * q, integral.z, row * q, q));
    one.matrix[p] = (root * score) / information;
    return one;
  }

  explain(row: number): ReturnType<Scorer["explain"]> {
    const { integral, outcomes, batch, from } = this.cluster;
    const { information, score, leverage } = this.atMode(row);
    const count = batch.responses.length > 1 ? outcomes.trials[from + row] : 1;
    const given =
      integral.eta[row] +
      dot(integral.z, row * this.q, integral.mode, 0, this.q) -
      (leverage * score) / (information * (1 - leverage));
    return {
      observed: batch.responses[0][from + row],
      expected: count * integral.family.at(integral.eta[row]).mean,
      expectedGivenCluster: count * integral.family.at(given).mean,
    };
  }

  private everyRow(): ProjectedRows {
    const count = this.cluster.integral.rows;
    const rows = positionsWhere(count, () => true);
    return { k: this.p + 1, count, rows, copies: new Float64Array(count).fill(1), projected: this.covariates };
  }

  /** B = XᵀWZ(I + ZᵀWZ)⁻¹, k×q, with W at the given effects. */
  regress({ k, count, rows, copies, projected }: ProjectedRows, effects: Float64Array, at: number): Float64Array {
    const { q } = this;
    const { integral } = this.cluster;
    const result = new Float64Array(k * q + q * q);
    const curvature = result.subarray(k * q);
    for (let a = 0; a < q; a++) curvature[a * q + a] = 1;
    for (let i = 0; i < count; i++) {
      const weight = copies[i] * integral.weights[rows[i]] * integral.rowAt(rows[i], effects, at).information;
      for (let a = 0; a < q; a++) {
        const scaled = weight * integral.z[rows[i] * q + a];
        for (let j = 0; j < k; j++) result[j * q + a] += scaled * projected[i * k + j];
        for (let b = 0; b <= a; b++) curvature[a * q + b] += scaled * integral.z[rows[i] * q + b];
      }
    }
    if (q === 1) for (let j = 0; j < k; j++) result[j] /= curvature[0];
    else if (cholesky(curvature, q)) for (let j = 0; j < k; j++) solveFactored(curvature, q, result.subarray(j * q));
    return result;
  }

  private atMode(row: number): { information: number; score: number; leverage: number } {
    const { q } = this;
    const { integral } = this.cluster;
    const family = integral.rowAt(row, integral.mode);
    const information = integral.weights[row] * family.information;
    const z = integral.z.slice(row * q, (row + 1) * q);
    solveLower(integral.factor, q, z);
    return {
      information,
      score: integral.weights[row] * family.score(integral.y[row]),
      leverage: information * dot(z, 0, z, 0, q),
    };
  }
}
