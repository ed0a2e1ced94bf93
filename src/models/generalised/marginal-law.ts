import type { NullLaw } from "../../influence/null-law.js";
import type { UnitModel } from "../../influence/tails/mixture.js";
import { OutcomeLaw } from "../../influence/tails/outcome-law.js";
import type { RowLaw } from "../../influence/tails/row-law.js";
import { room } from "../../numerics/buffers.js";
import { hermiteGrid } from "../../numerics/hermite.js";
import type { RowScorer } from "../row-scorer.js";
import type { Family } from "./family.js";
import type { OutcomeSpec } from "./outcome.js";
import type { PearsonRows } from "./pearson-rows.js";

/**
 * The null of GEE, which has no likelihood of its own. A cluster's rows share a normal effect of this `deviation`
 * on the logit, log or plain scale, which leaves their means as fitted. Given it, a row has the family's variance
 * plus the larger of linear·V(μ)/w and quadratic·(dμ/db)².
 */
export interface Frailty {
  deviation: number;
  linear: number;
  quadratic: number;
  /** The share of the working covariance that the null has at least. */
  workingShare: number;
}

export const expit = (x: number): number => 1 / (1 + Math.exp(-x));

/** The logit that, with a normal effect added, gives this mean probability. */
export function conditionalLogit(mean: number, deviation: number): number {
  if (mean > 0.5) return -conditionalLogit(1 - mean, deviation);
  const { points, weights } = hermiteGrid(deviation < 2 ? 15 : 41, 1);
  let logit = Math.log(mean / (1 - mean)) * Math.sqrt(1 + 0.346 * deviation * deviation);
  for (let iteration = 0, step = 1; iteration < 30 && Math.abs(step) > 1e-6; iteration++) {
    let [value, slope] = [0, 0];
    for (let k = 0; k < points.length; k++) {
      const probability = expit(logit + deviation * points[k]);
      value += weights[k] * probability;
      slope += weights[k] * probability * (1 - probability);
    }
    logit -= step = (Math.log(value / mean) * value) / slope;
  }
  return logit;
}

/** Sets the law of the sum of `copies` outcomes, each `trials` times a response of this mean and variance. */
export function setLaw(
  law: RowLaw,
  { family, isCount }: OutcomeSpec,
  mean: number,
  variance: number,
  trials: number,
  copies: number,
): void {
  const whole = family === "binomial" ? Math.max(1, Math.round(trials)) : trials;
  law.kind = isCount ? "count" : family === "gaussian" ? "normal" : "gamma";
  law.mean = mean * whole * copies;
  law.variance = variance * whole * trials * copies;
  law.trials = family === "binomial" ? whole * copies : Infinity;
}

function conditionalVariance(
  family: Family,
  isCount: boolean,
  { linear, quadratic }: Frailty,
  mean: number,
  weight: number,
  trials: number,
): number {
  const variance = family.varianceAt(mean);
  const excess =
    family.name === "binomial" && trials < 1.5
      ? 0
      : Math.max((linear * variance) / weight, quadratic * variance * variance);
  return (isCount ? variance / trials : 0) + excess;
}

/** The null law of a model whose score is linear in the outcomes: a GLM or, with a frailty, GEE. */
export function marginalLaw(
  pearson: PearsonRows,
  scorer: RowScorer,
  spec: OutcomeSpec,
  scale: number,
  frailty: Frailty | null,
  seed: number,
): NullLaw {
  const { family, outcomes } = pearson;
  const excess = frailty ?? { deviation: 0, linear: spec.isCount ? 0 : scale, quadratic: 0, workingShare: 0 };
  const { deviation } = excess;
  const q = deviation > 1e-3 ? 1 : 0;
  let logits: Float64Array = new Float64Array(0);
  const model: UnitModel = {
    q,
    open() {
      const opened = scorer.scoreWeights();
      if (q === 0 || spec.family !== "binomial") return opened;
      logits = room(logits, opened.rows[opened.count - 1] + 1);
      for (let i = 0; i < opened.count; i++)
        logits[opened.rows[i]] = conditionalLogit(pearson.means[scorer.from + opened.rows[i]], deviation);
      return opened;
    },
    observed: (row) => outcomes.y[scorer.from + row] * outcomes.trials[scorer.from + row],
    given(effects, at, { k, count, rows, copies, projected }, into, node) {
      const effect = q === 0 ? 0 : deviation * effects[at];
      const factor = q === 0 ? 1 : Math.exp(effect - (deviation * deviation) / 2);
      for (let i = 0; i < count; i++) {
        const row = scorer.from + rows[i];
        const [fitted, weight, trials] = [pearson.means[row], outcomes.weights[row], outcomes.trials[row]];
        const mean =
          q === 0
            ? fitted
            : spec.family === "binomial"
              ? Math.min(1 - 1e-15, expit(logits[rows[i]] + effect))
              : spec.family === "gaussian"
                ? fitted + effect
                : fitted * factor;
        const term = node * count + i;
        setLaw(
          into.laws[term],
          spec,
          mean,
          conditionalVariance(family, spec.isCount, excess, mean, weight, trials),
          trials,
          copies[i],
        );
        const perResponse = Math.sqrt(weight / (family.varianceAt(fitted) * scale));
        for (let j = 0; j < k; j++) {
          into.vectors[term * k + j] = (projected[i * k + j] * perResponse) / trials;
          into.starts[node * k + j] += projected[i * k + j] * perResponse * (mean - fitted) * copies[i];
        }
      }
    },
  };
  return new OutcomeLaw(model, seed, frailty?.workingShare);
}
