import type { ClusterBatch } from "../../dataset/loaded-piece.js";
import { LinkedFamily } from "../../families/linked-family.js";
import { room } from "../../numerics/buffers.js";
import { addGram } from "../../numerics/dense.js";
import type { Grid } from "../../numerics/hermite.js";
import { Outcomes, type OutcomeSpec } from "../generalised/outcome.js";
import { addSpread } from "../generalised/overdispersion.js";
import { centredDerivatives } from "./centred.js";
import { Integral } from "./integral.js";

/** The values of a generalised mixed model. */
export interface MixedValues {
  spec: OutcomeSpec;
  coefficients: Float64Array;
  lambda: Float64Array;
  dispersion: number;
  /** Set if derivatives are taken about each cluster's own effects. See `centredDerivatives`. */
  isCentred?: boolean;
}

/** Sets up the integral of each cluster of a batch, and takes derivatives in the coefficients. */
export class MixedCluster {
  readonly outcomes: Outcomes;
  readonly integral: Integral;
  batch!: ClusterBatch;
  from = 0;
  private scaled: Float64Array = new Float64Array(0);
  private readonly spread: Float64Array;

  constructor(readonly values: MixedValues) {
    this.outcomes = new Outcomes(values.spec.isRate);
    this.integral = new Integral(new LinkedFamily(values.spec), Math.sqrt(values.lambda.length));
    this.spread = new Float64Array(values.coefficients.length ** 2);
  }

  load(batch: ClusterBatch): void {
    this.batch = batch;
    this.outcomes.load(batch).predict(batch, this.values.coefficients);
  }

  focus(cluster: number): void {
    const { integral, outcomes, batch, values } = this;
    const from = (this.from = batch.starts[cluster]);
    integral.resize(batch.starts[cluster + 1] - from);
    for (let i = 0; i < integral.rows; i++) {
      integral.eta[i] = outcomes.eta[from + i];
      integral.y[i] = outcomes.y[from + i];
      integral.weights[i] = outcomes.weights[from + i] / values.dispersion;
      integral.setEffects(i, batch.z, (from + i) * integral.q, values.lambda);
    }
    integral.findMode();
  }

  /**
   * Writes the marginal likelihood's score, and adds its observed information to a lower triangle: by Louis's
   * identity, the posterior mean of the information less the posterior variance of the score. `x` holds the
   * cluster's covariates from `at`, `stride` apart.
   */
  derivatives(
    grid: Grid,
    x: Float64Array,
    at: number,
    stride: number,
    score: Float64Array,
    information: Float64Array,
  ): void {
    const { integral, spread } = this;
    const p = score.length;
    const nodes = grid.weights.length;
    integral.integrate(grid, true);
    if (this.values.isCentred) return centredDerivatives(integral, nodes, x.subarray(at), stride, score, information);
    const { rows, scores, posterior } = integral;
    const scaled = (this.scaled = room(this.scaled, Math.max(rows, nodes) * p));
    for (let i = 0; i < rows; i++) {
      const root = Math.sqrt(Math.max(0, integral.meanOf(integral.curvatures, nodes, i)));
      for (let j = 0; j < p; j++) scaled[i * p + j] = root * x[at + i * stride + j];
    }
    addGram(information, p, scaled, 0, rows);
    score.fill(0);
    scaled.fill(0, 0, nodes * p);
    for (let node = 0; node < nodes; node++) {
      for (let i = 0; i < rows; i++)
        for (let j = 0, value = scores[node * rows + i]; j < p; j++)
          scaled[node * p + j] += value * x[at + i * stride + j];
      for (let j = 0; j < p; j++) score[j] += posterior[node] * scaled[node * p + j];
    }
    for (let node = 0; node < nodes; node++)
      for (let j = 0, root = Math.sqrt(posterior[node]); j < p; j++)
        scaled[node * p + j] = root * (scaled[node * p + j] - score[j]);
    addGram(spread.fill(0), p, scaled, 0, nodes);
    for (let i = 0; i < p * p; i++) information[i] -= spread[i];
  }

  /** Adds the rows' spread about the mode, and returns its degrees of freedom: the rows less the effects' share. */
  addSpread(spread: Float64Array): number {
    const { integral, outcomes, from } = this;
    const { q, factor } = integral;
    for (let i = 0; i < integral.rows; i++)
      addSpread(spread, integral.rowAt(i, integral.mode), integral.y[i], outcomes.trials[from + i]);
    let df = integral.rows;
    for (let j = 0; j < q; j++) df -= 1 - 1 / factor[j * q + j] ** 2;
    return df;
  }
}
