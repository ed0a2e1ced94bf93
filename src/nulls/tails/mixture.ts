import type { ProjectedRows } from "../../models/model.js";
import { room } from "../../numerics/buffers.js";
import { addGram, dot, mirrored } from "../../numerics/dense.js";
import type { Grid } from "../../numerics/hermite.js";
import { fourthCumulant, thirdCumulant, type RowLaw } from "./row-law.js";

/** How a model generates a unit's score: given q standard normal effects, as a sum over independent rows. */
export interface UnitModel {
  q: number;
  /** Prepares for the current unit, and gives its rows with their whitened covariates, `stride` apart. */
  open(): { rows: Int32Array; count: number; covariates: Float64Array; stride: number };
  /**
   * Fills in one `node` of the mixture for the effects that start at `effects[at]`: its start, and each row's law and
   * vector.
   */
  given(effects: Float64Array, at: number, sample: ProjectedRows, into: Mixture, node: number): void;
  /** The count or amount that a row has in the data. */
  observed(row: number): number;
  /** The statistic for any outcomes, where the sum over rows only approximates it. */
  exact?(sample: ProjectedRows, outcomes: Float64Array): number;
}

/**
 * The law of a vector z, whose squared length is the unit's statistic, as a weighted mixture. Each node is one value of
 * the random effects, given which z = start + Σ vectorᵢ·(outcomeᵢ - meanᵢ) over independent rows i.
 */
export class Mixture {
  k = 0;
  rows = 0;
  weights: Float64Array = new Float64Array(0);
  starts: Float64Array = new Float64Array(0);
  /** By node, then row. */
  vectors: Float64Array = new Float64Array(0);
  readonly laws: RowLaw[] = [];

  build(model: UnitModel, sample: ProjectedRows, { points, weights }: Grid): this {
    const k = (this.k = sample.k);
    const rows = (this.rows = sample.count);
    this.weights = weights;
    this.starts = room(this.starts, weights.length * k).fill(0, 0, weights.length * k);
    this.vectors = room(this.vectors, weights.length * rows * k);
    while (this.laws.length < weights.length * rows)
      this.laws.push({ kind: "count", mean: 0.5, variance: 0.5, trials: 0.5 });
    for (let node = 0; node < weights.length; node++) model.given(points, node * model.q, sample, this, node);
    return this;
  }

  /** What a row adds to the mean of the statistic. `term` is node × rows + row. */
  spread(term: number): number {
    return dot(this.vectors, term * this.k, this.vectors, term * this.k, this.k) * this.laws[term].variance;
  }

  /** The covariance of z at one node. */
  covariance(node: number): Float64Array {
    const { k, rows } = this;
    const scaled = this.vectors.slice(node * rows * k, (node + 1) * rows * k);
    for (let i = 0; i < rows; i++)
      for (let j = 0, root = Math.sqrt(this.laws[node * rows + i].variance); j < k; j++) scaled[i * k + j] *= root;
    const covariance = new Float64Array(k * k);
    addGram(covariance, k, scaled, 0, rows);
    return mirrored(covariance, k);
  }

  /** The mean square of each coordinate of z. */
  meanSquares(): Float64Array {
    const { k, rows, vectors, starts, laws } = this;
    const squares = new Float64Array(k);
    this.weights.forEach((weight, node) => {
      for (let j = 0; j < k; j++) squares[j] += weight * starts[node * k + j] ** 2;
      for (let term = node * rows; term < (node + 1) * rows; term++)
        for (let j = 0; j < k; j++) squares[j] += weight * laws[term].variance * vectors[term * k + j] ** 2;
    });
    return squares;
  }

  /** The statistic's mean and variance, from the rows' cumulants. */
  moments(): [mean: number, variance: number] {
    const { k, rows, vectors, starts, laws } = this;
    let [first, second] = [0, 0];
    this.weights.forEach((weight, node) => {
      const covariance = this.covariance(node);
      let mean = dot(starts, node * k, starts, node * k, k);
      let variance = 2 * dot(covariance, 0, covariance, 0, k * k);
      for (let term = node * rows; term < (node + 1) * rows; term++) {
        const [length, along] = [
          dot(vectors, term * k, vectors, term * k, k),
          dot(vectors, term * k, starts, node * k, k),
        ];
        mean += length * laws[term].variance;
        variance +=
          4 * along * along * laws[term].variance +
          4 * along * length * thirdCumulant(laws[term]) +
          length * length * fourthCumulant(laws[term]);
      }
      first += weight * mean;
      second += weight * (variance + mean * mean);
    });
    return [first, second - first * first];
  }
}
