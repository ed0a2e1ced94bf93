import type { ClusterBatch } from "../dataset/loaded-piece.js";
import { LinkedFamily } from "../families/linked-family.js";
import { plainSpec } from "../families/registry.js";
import { Outcomes, type OutcomeSpec } from "../models/generalised/outcome.js";
import { LevelColumns } from "../models/sparse/columns.js";
import { room } from "../numerics/buffers.js";
import { KEPT } from "./row-status.js";

/** How much sound data vary about a fit, on the scale of the residuals. All but `centre` are variances. */
export interface Spread {
  /** The typical cluster's level. */
  centre: number;
  /** Of a row of weight 1 about its cluster's level, beyond the noise of a count. */
  within: number;
  /** Of the clusters' levels. */
  between: number;
  /** Of the difference between a cluster's early level and its late one. */
  drift: number;
  /** Of the z-scores that a cluster's rows in one period have in common. */
  part: number;
  /** The powers that suit the tails of the rows' z-scores: the upper, then the lower. */
  powers: number[];
}

/** One way to look at one response. */
export interface View {
  spec: OutcomeSpec;
  response: number;
  /** In the design's basis. */
  coefficients: Float64Array;
  /** With absorbed or crossed effects: those that cross the clusters, and a level in place of an absorbed intercept. */
  nuisance?: { effects: Float64Array; level: number };
  /** If set, residuals are the logarithms of ratios, and nothing counts as less than this. */
  logFloor?: number;
  spread: Spread;
}

/**
 * The rows of a batch against a fit's prediction from the covariates alone. Every family is brought to one form: a set
 * of rows has an `effect`, its distance from the prediction on a scale where clusters' effects add, and a sampling
 * `noise`. For counts the noise is such that effect² / noise is the deviance, which stays honest for small counts.
 */
export class Residuals {
  /** By row. For counts: the count, its expectation and its trials. Otherwise: the weighted residual, 0 and the weight. */
  totals: Float64Array = new Float64Array(0);
  fitted: Float64Array = new Float64Array(0);
  sizes: Float64Array = new Float64Array(0);
  /** The weight that divides `within`, which is 0 for a row without trials; and the mean, on the response's scale. */
  weights: Float64Array = new Float64Array(0);
  means: Float64Array = new Float64Array(0);
  /** Of the cluster in focus, over its kept rows. */
  readonly cluster = { rows: 0, total: 0, fitted: 0, size: 0, weight: 0 };
  /** Of what was measured last. Its variance is `noise + within × share`. */
  effect = 0;
  /** The level that it was measured against. */
  level = 0;
  noise = 0;
  share = 0;
  readonly isCount: boolean;
  readonly isLog: boolean;
  private readonly family: LinkedFamily;
  private readonly outcomes: Outcomes;
  private levels?: LevelColumns;

  constructor(readonly view: View) {
    // The spread holds whatever variance a family adds to a plain count's.
    this.family = new LinkedFamily(plainSpec(view.spec));
    this.outcomes = new Outcomes(view.spec.isRate);
    // A share has no trials to give it a count's noise.
    this.isCount = this.family.law.isDiscrete && (view.spec.isCount || !this.family.law.hasTrials);
    this.isLog = view.logFloor !== undefined || this.family.law.effectScale === "log";
  }

  load(batch: ClusterBatch): this {
    const { view, family, isCount, isLog } = this;
    const { rows } = batch;
    const own = family.law.isDiscrete ? batch : { ...batch, responses: [batch.responses[view.response]] };
    const { y, weights, trials, eta } = this.outcomes.load(own).predict(own, view.coefficients);
    if (view.nuisance) {
      this.levels ??= new LevelColumns(batch.loaded.design);
      this.levels.load(batch).addShared(view.nuisance.effects, eta, view.nuisance.level);
    }
    for (const name of ["totals", "fitted", "sizes", "weights", "means"] as const) this[name] = room(this[name], rows);
    const floor = view.logFloor ?? 1e-300;
    const isIdentity = family.link === "identity";
    for (let row = 0; row < rows; row++) {
      const mean = (this.means[row] = isIdentity ? eta[row] : family.at(Math.min(eta[row], 300)).mean);
      if (isCount) {
        this.weights[row] = Number(trials[row] > 0);
        this.sizes[row] = trials[row];
        this.totals[row] = trials[row] > 0 ? y[row] * trials[row] : 0;
        this.fitted[row] = Math.min(Math.max(mean, 1e-9), family.law.hasTrials ? 1 - 1e-9 : Infinity) * trials[row];
      } else {
        this.weights[row] = this.sizes[row] = weights[row];
        this.totals[row] =
          weights[row] * (isLog ? Math.log(Math.max(y[row], floor) / Math.max(mean, floor)) : y[row] - mean);
        this.fitted[row] = 0;
      }
    }
    return this;
  }

  /** Adds up the kept rows of a cluster. */
  focus(from: number, to: number, status: Uint8Array): void {
    const { cluster } = this;
    cluster.rows = cluster.total = cluster.fitted = cluster.size = cluster.weight = 0;
    for (let row = from; row < to; row++) {
      if (status[row] !== KEPT || this.weights[row] === 0) continue;
      cluster.rows++;
      cluster.total += this.totals[row];
      cluster.fitted += this.fitted[row];
      cluster.size += this.sizes[row];
      cluster.weight += this.weights[row];
    }
  }

  /** Measures a set of rows from its sums, against the prediction moved by `level`. */
  measure(total: number, fitted: number, size: number, weight: number, level: number): void {
    this.share = 1 / weight;
    this.level = level;
    if (!this.isCount) {
      this.effect = total / size - level;
      this.noise = 0;
      return;
    }
    const { law } = this.family;
    const expected = size * this.moved(fitted / size, level);
    const ease = Math.min(0.5, expected, law.hasTrials ? size - expected : 1);
    const count = Math.max(0, total);
    this.effect = Math.log((count + ease) / (expected + ease));
    if (law.hasTrials) this.effect -= Math.log((Math.max(0, size - count) + ease) / (size - expected + ease));
    const deviance = size * law.deviance(law.clamp(count / size), expected / size);
    this.noise = deviance > 1e-6 ? this.effect ** 2 / deviance : 1 / (size * law.variance(expected / size) + ease);
  }

  /** A mean with an effect added. */
  moved(mean: number, effect: number): number {
    if (this.isLog) return mean * Math.exp(effect);
    if (!this.isCount) return mean + effect;
    const odds = (mean / (1 - mean)) * Math.exp(effect);
    return Math.min(1 - 1e-12, odds / (1 + odds));
  }

  /** The z-score of what was measured last, if it also has the variance `extra`. */
  score(extra = 0): number {
    return this.effect / Math.sqrt(this.noise + this.view.spread.within * this.share + extra);
  }

  measureLevel(): void {
    const { total, fitted, size, weight } = this.cluster;
    this.measure(total, fitted, size, weight, this.view.spread.centre);
  }

  /** Measures a row against the typical cluster. */
  measureAlone(row: number): void {
    const { centre, between } = this.view.spread;
    this.measure(this.totals[row], this.fitted[row], this.sizes[row], this.weights[row], centre);
    this.noise += between;
  }

  /** Measures a row against the level that the cluster's other kept rows suggest, and allows for that level's error. */
  measureRow(row: number, isKept: boolean): void {
    const { cluster, totals, fitted, sizes, weights } = this;
    const { centre, within, between } = this.view.spread;
    const own = isKept ? 1 : 0;
    if (cluster.rows === own) return this.measureAlone(row);
    this.measure(
      cluster.total - own * totals[row],
      Math.max(1e-12, cluster.fitted - own * fitted[row]),
      cluster.size - own * sizes[row],
      cluster.weight - own * weights[row],
      centre,
    );
    const { effect, noise, share } = this;
    const trust = between / (between + noise + within * share);
    this.measure(totals[row], fitted[row], sizes[row], weights[row], centre + trust * effect);
    this.noise += trust * noise;
    this.share += trust * share;
  }

  /** Measures the cluster's late rows against its early ones, at each time that leaves two rows or more on both sides. */
  eachSplit(from: number, to: number, status: Uint8Array, time: Float64Array, visit: (early: number) => void): void {
    const { cluster } = this;
    const { centre } = this.view.spread;
    let [rows, total, fitted, size, weight, last] = [0, 0, 0, 0, 0, NaN];
    for (let row = from; row < to && rows + 2 <= cluster.rows; row++) {
      if (status[row] !== KEPT || this.weights[row] === 0) continue;
      if (rows >= 2 && time[row] !== last) {
        this.measure(total, fitted, size, weight, centre);
        const { effect, noise, share } = this;
        this.measure(
          cluster.total - total,
          Math.max(1e-12, cluster.fitted - fitted),
          cluster.size - size,
          cluster.weight - weight,
          centre,
        );
        this.effect -= effect;
        this.noise += noise;
        this.share += share;
        visit(rows);
      }
      rows++;
      total += this.totals[row];
      fitted += this.fitted[row];
      size += this.sizes[row];
      weight += this.weights[row];
      last = time[row];
    }
  }
}
