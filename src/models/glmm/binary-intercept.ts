import { LinkedFamily } from "../../families/linked-family.js";
import { room } from "../../numerics/buffers.js";

/** The bounds that `LinkedFamily` puts on the odds. */
const MOST = Math.exp(36);
const LEAST = 1 / MOST;

/** The rows of the cluster that is being integrated. */
export interface ClusterRows {
  q: number;
  family: LinkedFamily;
  rows: number;
  eta: Float64Array;
  y: Float64Array;
  weights: Float64Array;
  z: Float64Array;
}

/**
 * The commonest case of `Integral`: unweighted 0/1 rows under the logit link, with one random intercept. A row's odds
 * are then its own times the node's, and the deviance is the log of a product, so a node takes one exp and one log.
 */
export class BinaryIntercept {
  private odds: Float64Array = new Float64Array(0);

  constructor(private readonly integral: ClusterRows) {}

  /** Takes up the integral's present rows, if they are of this kind. */
  load(): boolean {
    const { q, family, rows, eta, y, weights, z } = this.integral;
    if (q !== 1 || family.link !== "logit") return false;
    for (let row = 0; row < rows; row++)
      if (weights[row] !== 1 || z[row] !== z[0] || (y[row] !== 0 && y[row] !== 1) || !(Math.abs(eta[row]) < 300))
        return false;
    const odds = (this.odds = room(this.odds, rows));
    for (let row = 0; row < rows; row++) odds[row] = Math.exp(eta[row]);
    return true;
  }

  /** Writes each row's score and information at the effect `u`, from `at`, and returns the deviance. */
  evaluate(u: number, scores: Float64Array, informations: Float64Array, at: number): number {
    const { rows, y, z } = this.integral;
    const shared = Math.exp(z[0] * u);
    let product = 1;
    let logs = 0;
    for (let row = 0; row < rows; row++) {
      const free = this.odds[row] * shared;
      const odds = free > MOST ? MOST : free < LEAST ? LEAST : free;
      const failure = 1 / (1 + odds);
      const success = odds * failure;
      // Arithmetic picks the outcome's side, since a branch on it would be guessed wrong half the time.
      const other = 1 - y[row];
      scores[at + row] = y[row] * failure - other * success;
      informations[at + row] = success * failure;
      product *= y[row] * success + other * failure;
      if (product > 1e-280) continue;
      logs += Math.log(product);
      product = 1;
    }
    return -2 * (logs + Math.log(product));
  }
}
