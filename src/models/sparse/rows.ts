import type { ClusterBatch } from "../../dataset/loaded-piece.js";
import { LinkedFamily } from "../../families/linked-family.js";
import { isLinear } from "../../families/registry.js";
import { room } from "../../numerics/buffers.js";
import { dot } from "../../numerics/dense.js";
import { widenRows } from "../../numerics/simd/rows.js";
import type { Design } from "../../terms/design.js";
import { Outcomes } from "../generalised/outcome.js";
import { LevelColumns } from "./columns.js";
import { LocalEffects } from "./local-effects.js";
import type { Values } from "./state.js";

/**
 * A batch as weighted least squares, about given slopes and shared effects, and about the best local effects for
 * those. `matrix` is [X e] and `shared.values` is W, both times the root weights. The local effects stay in e.
 */
export class SparseRows {
  readonly family: LinkedFamily;
  readonly outcomes: Outcomes;
  readonly shared: LevelColumns;
  readonly local: LocalEffects;
  readonly width: number;
  readonly isLinear: boolean;
  matrix: Float64Array = new Float64Array(0);
  roots: Float64Array = new Float64Array(0);
  /** For a generalised model: each row's mean and linear predictor, local effects included. */
  means: Float64Array = new Float64Array(0);
  predictors: Float64Array = new Float64Array(0);
  /** For a generalised model: the batch's deviance plus the local penalty, NaN if a mean is out of range; and its χ². */
  deviance = 0;
  pearson = 0;
  private residuals: Float64Array = new Float64Array(0);
  private effects: Float64Array = new Float64Array(0);
  private step: Float64Array = new Float64Array(0);
  private scratch: Float64Array = new Float64Array(0);
  /** The Laplace approximation needs the observed information. */
  private readonly isObserved: boolean;

  /** With `isStart`, each row is taken about its own response, as R starts. */
  constructor(
    design: Design,
    private readonly values: Values,
    private readonly isStart = false,
  ) {
    this.family = new LinkedFamily(values.spec);
    this.outcomes = new Outcomes(values.spec.isRate);
    this.shared = new LevelColumns(design, values.lambda);
    this.local = new LocalEffects(this.shared);
    this.width = values.slopes.length + 1;
    this.isLinear = isLinear(values.spec);
    this.isObserved = design.effects.length > 0;
  }

  load(batch: ClusterBatch): void {
    const { shared, width } = this;
    const { rows } = batch;
    const { y, weights, eta } = this.outcomes.load(batch).predict(batch, this.values.slopes);
    shared.load(batch).addShared(this.values.effects, eta);
    this.local.load(batch);
    const roots = (this.roots = room(this.roots, rows));
    const residuals = (this.residuals = room(this.residuals, rows));
    if (this.isLinear)
      for (let row = 0; row < rows; row++)
        residuals[row] = (roots[row] = Math.sqrt(weights[row])) * (y[row] - eta[row]);
    else this.findModes(batch);
    widenRows(batch.x, rows, width - 1, roots, [residuals], (this.matrix = room(this.matrix, rows * width)));
    const { values, perRow } = shared;
    for (let row = 0, at = 0; row < rows; row++) for (let k = 0; k < perRow; k++) values[at++] *= roots[row];
  }

  /** The information of a row of weight 1, at the predictor that `family` was last set to. */
  informationAt(y: number): number {
    const { family } = this;
    return this.isObserved ? Math.max(family.observedInformation(y), 1e-6 * family.information) : family.information;
  }

  private findModes({ rows, clusters }: ClusterBatch): void {
    const means = (this.means = room(this.means, rows));
    this.predictors = room(this.predictors, rows);
    this.deviance = this.pearson = 0;
    for (let cluster = 0; cluster < clusters; cluster++) {
      this.local.focus(cluster);
      this.deviance += this.findMode();
    }
    const { y, weights } = this.outcomes;
    for (let row = 0; row < rows; row++)
      this.pearson += (weights[row] * (y[row] - means[row]) ** 2) / this.family.law.variance(means[row]);
  }

  /** Newton's method with step halving, for the cluster in focus. Returns its penalised deviance. */
  private findMode(): number {
    const { local } = this;
    const { q, from, rows } = local;
    const effects = (this.effects = room(this.effects, q)).fill(0, 0, q);
    if (this.isStart || q === 0) return this.linearise(this.isStart);
    const step = (this.step = room(this.step, q));
    const scratch = (this.scratch = room(this.scratch, rows));
    this.linearise(true);
    let deviance = Infinity;
    for (let iteration = 0, largest = 1; iteration < 100 && largest > 1e-7; iteration++) {
      local.weigh(this.roots);
      for (let i = 0; i < rows; i++) scratch[i] = this.residuals[from + i];
      local.project(scratch, 0, 1);
      const next = local.effects(1);
      largest = iteration === 0 ? 1 : 0;
      for (let j = 0; j < q; j++) {
        step[j] = next[j] - effects[j];
        effects[j] = next[j];
        largest = Math.max(largest, Math.abs(step[j] / (this.family.link === "inverse" ? next[j] || 1 : 1)));
      }
      const highest = deviance + 1e-9 * (1 + deviance);
      for (let halving = 0; !((deviance = this.linearise(false)) <= highest); halving++) {
        if (halving === 40) return NaN;
        for (let j = 0; j < q; j++) effects[j] -= step[j] /= 2;
      }
    }
    return deviance;
  }

  /** Sets the weights and working residuals of the cluster in focus, and returns its penalised deviance. */
  private linearise(isStart: boolean): number {
    const { family, local, effects, roots, residuals, means, predictors } = this;
    const { y, weights, eta } = this.outcomes;
    let deviance = local.penalty * dot(effects, 0, effects, 0, local.q);
    for (let row = local.from; row < local.from + local.rows; row++) {
      const about = isStart
        ? family.predictor(family.law.startingMean(y[row], weights[row]))
        : eta[row] + local.predict(effects, row);
      means[row] = family.at((predictors[row] = about)).mean;
      const root = (roots[row] = Math.sign(family.slope) * Math.sqrt(weights[row] * this.informationAt(y[row])));
      residuals[row] = (root === 0 ? 0 : (weights[row] * family.score(y[row])) / root) + root * (about - eta[row]);
      if (!isStart) deviance += family.variance > 0 ? weights[row] * family.deviance(y[row]) : NaN;
    }
    return deviance;
  }
}
