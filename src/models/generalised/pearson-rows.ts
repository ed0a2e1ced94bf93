import type { ClusterBatch } from "../../dataset/loaded-piece.js";
import { LinkedFamily } from "../../families/linked-family.js";
import { room } from "../../numerics/buffers.js";
import { logitRows } from "../../numerics/simd/binary.js";
import { widenRows } from "../../numerics/simd/rows.js";
import type { Covariance } from "../covariance/covariance.js";
import { RowScorer, type Linearisation } from "../row-scorer.js";
import type { Working } from "../working.js";
import { Outcomes, type OutcomeSpec } from "./outcome.js";

/** A generalised model as least squares: each row is [x·dμ/dη, y - μ] over the root of V(μ)/w. */
export class PearsonRows implements Linearisation {
  readonly family: LinkedFamily;
  readonly outcomes: Outcomes;
  /** Of the last batch: each row's mean, and the deviance, which is NaN if a mean is out of range. */
  means: Float64Array = new Float64Array(0);
  deviance = NaN;
  /** Whether a response of one column is 0 or 1 under the logit link, which has a kernel of its own. */
  private readonly isLogistic: boolean;
  private scales: Float64Array = new Float64Array(0);
  private residuals: Float64Array = new Float64Array(0);
  private matrix: Float64Array = new Float64Array(0);

  /** With `isStart`, each row is taken about its own response, as R starts, and the last column is the working response. */
  constructor(
    spec: OutcomeSpec,
    private readonly coefficients: Float64Array,
    private readonly isStart = false,
  ) {
    this.family = new LinkedFamily(spec);
    this.outcomes = new Outcomes(spec.isRate);
    this.isLogistic = spec.link === "logit" && spec.isCount && !spec.isRate && !isStart;
  }

  working(batch: ClusterBatch): Working {
    const outcomes = this.outcomes.load(batch).predict(batch, this.coefficients);
    const { x, rows } = batch;
    const p = this.coefficients.length;
    const width = p + 1;
    const matrix = (this.matrix = room(this.matrix, rows * width));
    const means = (this.means = room(this.means, rows));
    const scales = (this.scales = room(this.scales, rows));
    const residuals = (this.residuals = room(this.residuals, rows));
    this.deviance =
      this.isLogistic && batch.responses.length === 1
        ? logitRows(outcomes, rows, { means, residuals, scales })
        : this.linearise(rows);
    widenRows(x, rows, p, scales, [residuals], matrix);
    return {
      clusters: batch.clusters,
      starts: batch.starts,
      time: batch.time,
      depth: batch.depth,
      z: batch.z,
      width,
      matrix,
    };
  }

  explain({ responses }: ClusterBatch, row: number): ReturnType<Linearisation["explain"]> {
    const { weights, trials } = this.outcomes;
    const unit = Math.sqrt(this.family.law.variance(this.means[row]) / weights[row]);
    // cbind(successes, failures) is shown as successes.
    const count = responses.length > 1 ? trials[row] : 1;
    return { observed: responses[0][row], expected: this.means[row] * count, unit: unit * count };
  }

  /** Sets each row's mean, scale and residual, and returns the deviance. */
  private linearise(rows: number): number {
    const { family, isStart, means, scales, residuals } = this;
    const { y, weights, eta } = this.outcomes;
    let deviance = 0;
    for (let row = 0; row < rows; row++) {
      const about = isStart ? family.predictor(family.law.startingMean(y[row], weights[row])) : eta[row];
      family.at(about);
      const root = Math.sqrt(weights[row] / family.variance);
      const scale = (scales[row] = root * family.slope);
      residuals[row] = root * (y[row] - family.mean) + scale * (about - eta[row]);
      means[row] = family.mean;
      deviance += family.variance > 0 ? weights[row] * family.deviance(y[row]) : NaN;
    }
    return deviance;
  }
}

/** The scorer of a GLM or GEE. A null law reads each row's mean and outcome from `pearson`. */
export class PearsonScorer extends RowScorer {
  constructor(
    readonly pearson: PearsonRows,
    covariance: Covariance,
    scale: number,
    whitening: Float64Array,
  ) {
    super(pearson, covariance, scale, whitening);
  }
}
