import { room } from "../../numerics/buffers.js";
import { dot } from "../../numerics/dense.js";
import type { Random } from "../../numerics/random.js";
import type { Mixture } from "./mixture.js";
import { Tilts } from "./tilts.js";

/** Draws come in rounds, until the estimate's relative standard error is this small. */
const ERROR = 0.11;
const [ROUND, LEAST_ROUNDS, MOST_ROUNDS] = [100, 2, 150];
/** Chernoff's bound ranks the tilts only roughly, so the draws are spread more evenly than it says. */
const TEMPER = 0.8;
/** A tail under this is beyond the smallest p-value, whatever its error. */
const VANISHING = 1e-18;
/** A count of a smaller mean is drawn by adding up its probabilities. */
const SUMMED = 100;

/** Many rows in many dimensions reach the sphere by more ways than the tilts cover, and the tail comes out too small. */
const FEW = { rows: 20, dimensions: 4 };

/** Whether the rows are Poisson, and few or in few dimensions. */
export function suitsTilting({ k, laws, rows, weights }: Mixture): boolean {
  if (rows > FEW.rows && k > FEW.dimensions) return false;
  for (let term = 0; term < rows * weights.length; term++) {
    const { kind, trials, mean, variance } = laws[term];
    if (kind !== "count" || trials < Infinity || variance > mean * (1 + 1e-9) || !(mean < 1e12)) return false;
  }
  return true;
}

/**
 * P(|z|² ≥ t) for Poisson rows, by importance sampling from a mixture of exponential tilts (Sadowsky and Bucklew,
 * 1990). Its cost hardly grows with the depth of the tail.
 */
export class TiltedSampler {
  private readonly tilts = new Tilts();
  /** By tilt: its share of the draws, and each row's chance of a zero, once that is needed. */
  private shares: Float64Array = new Float64Array(0);
  private zeros: Float64Array = new Float64Array(0);
  /** Of the last draw. */
  private counts: Float64Array = new Float64Array(0);
  private z: Float64Array = new Float64Array(0);

  /** Null if the error stays large. `exact` gives the true statistic of some outcomes, where |z|² is only near it. */
  tail(mixture: Mixture, t: number, random: Random, exact?: (outcomes: Float64Array) => number): number | null {
    const { tilts } = this;
    this.prepare(mixture, t);
    // With many rows the weights are more skewed, and a few draws understate their error.
    const leastRounds = LEAST_ROUNDS * (mixture.rows > FEW.rows ? 5 : 1);
    let sum = 0;
    let squares = 0;
    for (let round = 1; round <= MOST_ROUNDS && tilts.count > 0; round++) {
      let due = random.uniform();
      for (let tilt = 0; tilt < tilts.count; tilt++)
        for (due += ROUND * this.shares[tilt]; due >= 1; due--) {
          const length = this.draw(mixture, tilt, random);
          if (exact ? length < 0.15 * t || !(exact(this.counts) >= t) : length < t) continue;
          const weight = mixture.weights[tilts.nodes[tilt]] / this.density(tilt, mixture.k);
          sum += weight;
          squares += weight * weight;
        }
      const draws = round * ROUND;
      const isBeyond = sum < VANISHING * draws && tilts.best < Math.log(VANISHING);
      const isAccurate = sum > 0 && squares - (sum * sum) / draws < (ERROR * sum) ** 2;
      if (round >= leastRounds && (isBeyond || isAccurate)) return Math.min(1, sum / draws);
    }
    return null;
  }

  private prepare(mixture: Mixture, t: number): void {
    const { tilts } = this;
    tilts.find(mixture, t);
    const { count, logChances, best } = tilts;
    const shares = (this.shares = room(this.shares, count));
    let total = 0;
    for (let tilt = 0; tilt < count; tilt++) total += shares[tilt] = Math.exp(TEMPER * (logChances[tilt] - best));
    for (let tilt = 0; tilt < count; tilt++) shares[tilt] /= total;
    this.zeros = room(this.zeros, count * mixture.rows).fill(0, 0, count * mixture.rows);
    this.counts = room(this.counts, mixture.rows);
    this.z = room(this.z, mixture.k);
  }

  /** Draws the rows' counts and their z, and returns |z|². */
  private draw({ k, rows, vectors, starts, laws }: Mixture, tilt: number, random: Random): number {
    const { z, counts, zeros } = this;
    const { means, nodes } = this.tilts;
    const node = nodes[tilt];
    for (let j = 0; j < k; j++) z[j] = starts[node * k + j];
    for (let i = 0; i < rows; i++) {
      const mean = means[tilt * rows + i];
      let count = 0;
      if (mean > SUMMED) count = random.poisson(mean);
      else {
        let term = (zeros[tilt * rows + i] ||= Math.exp(-mean));
        for (let left = random.uniform() - term; left > 0; left -= term) term *= mean / ++count;
      }
      counts[i] = count;
      const residual = count - laws[node * rows + i].mean;
      for (let j = 0, at = (node * rows + i) * k; j < k; j++) z[j] += residual * vectors[at + j];
    }
    return dot(z, 0, z, 0, k);
  }

  /** The chance of the last draw under all the tilts of its node, over its true chance given that node. */
  private density(own: number, k: number): number {
    const { count, nodes, s, cumulants } = this.tilts;
    let tilt = own;
    while (tilt > 0 && nodes[tilt - 1] === nodes[own]) tilt--;
    let sum = 0;
    for (; tilt < count && nodes[tilt] === nodes[own]; tilt++)
      sum += this.shares[tilt] * Math.exp(dot(s, tilt * k, this.z, 0, k) - cumulants[tilt]);
    return sum;
  }
}
