import { poisson } from "../../families/poisson.js";
import { room } from "../../numerics/buffers.js";
import type { ClusterRows } from "./binary-intercept.js";

/** With larger counts, the terms of the deviance below cancel and lose digits. */
const COUNTED = 1024;
const Y_LOG_Y = Float64Array.from({ length: COUNTED }, (_, y) => (y > 0 ? y * Math.log(y) : 0));

/**
 * `Integral` for small Poisson counts under the log link, with one random intercept. A row's mean is then its own
 * times the node's factor, so a node takes one exp.
 */
export class PoissonIntercept {
  private means: Float64Array = new Float64Array(0);
  /** Half the deviance, less the terms that depend on the effect. */
  private constant = 0;

  constructor(private readonly integral: ClusterRows) {}

  /** Takes up the integral's present rows, if they are of this kind. */
  load(): boolean {
    const { q, family, rows, eta, y, weights, z } = this.integral;
    if (q !== 1 || family.law !== poisson || family.link !== "log") return false;
    for (let row = 0; row < rows; row++)
      if (z[row] !== z[0] || !(y[row] < COUNTED) || !Number.isInteger(y[row]) || !(Math.abs(eta[row]) < 30))
        return false;
    const means = (this.means = room(this.means, rows));
    this.constant = 0;
    for (let row = 0; row < rows; row++) {
      means[row] = Math.exp(eta[row]);
      this.constant += weights[row] * (Y_LOG_Y[y[row]] - y[row] * (1 + eta[row]));
    }
    return true;
  }

  /** Writes each row's score and information at the effect `u`, from `at`, and returns the deviance. */
  evaluate(u: number, scores: Float64Array, informations: Float64Array, at: number): number {
    const { rows, y, weights, z } = this.integral;
    const effect = z[0] * u;
    const factor = Math.exp(effect);
    let half = this.constant;
    for (let row = 0; row < rows; row++) {
      const mean = this.means[row] * factor;
      scores[at + row] = weights[row] * (y[row] - mean);
      informations[at + row] = weights[row] * mean;
      half += weights[row] * (mean - y[row] * effect);
    }
    return 2 * half;
  }
}
