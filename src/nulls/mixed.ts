import { positionsWhere } from "../data/reshape.js";
import { LinkedFamily } from "../families/linked-family.js";
import { MixedCluster } from "../models/glmm/cluster.js";
import { glmmModel, type MixedState } from "../models/glmm/index.js";
import { Integral } from "../models/glmm/integral.js";
import { MixedScorer } from "../models/glmm/scorer.js";
import type { ProjectedRows } from "../models/model.js";
import { dot } from "../numerics/dense.js";
import { hermiteGrid, type Grid } from "../numerics/hermite.js";
import { setLaw } from "./marginal.js";
import type { NullMethod } from "./null-law.js";
import { Mixture, type UnitModel } from "./tails/mixture.js";
import { OutcomeLaw } from "./tails/outcome-law.js";

/**
 * The score of a generalised mixed model's cluster as a function of its effects and outcomes, for the cluster in focus.
 */
class MixedOutcomes implements UnitModel {
  readonly q: number;
  private readonly cluster: MixedCluster;
  /** Integrates over the effects for trial outcomes, leaving the integral of the observed ones as it is. */
  private readonly trial: Integral;
  private readonly trialGrid: Grid;
  private readonly sums: Float64Array;

  constructor(private readonly scorer: MixedScorer) {
    const { values } = (this.cluster = scorer.cluster);
    this.q = scorer.q;
    this.trial = new Integral(new LinkedFamily(values.spec), this.q);
    this.trialGrid = hermiteGrid(this.q === 1 ? 3 : 2, this.q);
    this.sums = new Float64Array(values.coefficients.length);
  }

  open(): ReturnType<UnitModel["open"]> {
    const { rows } = this.cluster.integral;
    return {
      rows: positionsWhere(rows, () => true),
      count: rows,
      covariates: this.scorer.covariates,
      stride: this.sums.length + 1,
    };
  }

  observed(row: number): number {
    const { outcomes, from } = this.cluster;
    return outcomes.y[from + row] * outcomes.trials[from + row];
  }

  /**
   * Linearises the score about the true effects u. It is B·u, where B regresses the covariates on the random-effect
   * columns, plus each row's score times the residual of its covariates from that regression.
   */
  given(effects: Float64Array, at: number, sample: ProjectedRows, into: Mixture, node: number): void {
    const { q } = this;
    const { integral, outcomes, from } = this.cluster;
    const { spec } = this.cluster.values;
    const { k, count, rows, copies, projected } = sample;
    const regression = this.scorer.regress(sample, effects, at);
    for (let j = 0; j < k; j++) into.starts[node * k + j] = dot(regression, j * q, effects, at, q);
    for (let i = 0; i < count; i++) {
      const [row, term] = [rows[i], node * count + i];
      const { mean, variance, slope } = integral.rowAt(row, effects, at);
      const trials = outcomes.trials[from + row];
      setLaw(
        into.laws[term],
        spec,
        mean,
        variance / (spec.isCount ? trials : integral.weights[row]),
        trials,
        copies[i],
      );
      const scale = (integral.weights[row] * slope) / (variance * trials);
      for (let j = 0; j < k; j++)
        into.vectors[term * k + j] = scale * (projected[i * k + j] - dot(regression, j * q, integral.z, row * q, q));
    }
  }

  exact({ k, count, rows, copies, projected }: ProjectedRows, counts: Float64Array): number {
    const { q, trial, trialGrid } = this;
    const { integral, outcomes, from } = this.cluster;
    trial.resize(count);
    for (let i = 0; i < count; i++) {
      const y = counts[i] / (outcomes.trials[from + rows[i]] * copies[i]);
      trial.eta[i] = integral.eta[rows[i]];
      trial.y[i] = trial.family.law.clamp(y);
      trial.weights[i] = integral.weights[rows[i]] * copies[i];
      for (let j = 0; j < q; j++) trial.z[i * q + j] = integral.z[rows[i] * q + j];
    }
    trial.findMode(1e-4);
    trial.integrate(trialGrid);
    const sums = this.sums.fill(0);
    for (let i = 0; i < count; i++)
      for (let j = 0, score = trial.meanOf(trial.scores, trialGrid.weights.length, i); j < k; j++)
        sums[j] += score * projected[i * k + j];
    return dot(sums, 0, sums, 0, k);
  }
}

/** Outcomes drawn from a generalised mixed model: first the cluster's effects, then its rows. */
export const mixedNull: NullMethod<null, MixedState, MixedScorer> = {
  suits: (fit) => fit.model === glmmModel.name,
  calibrate: () => null,
  open: ({ fit, scorer, seed }) => new OutcomeLaw(new MixedOutcomes(scorer), seed, fit.residualDf),
};
