// Given the random effects, a unit's score is a sum over independent rows, and its distance is that sum's squared
// length.
//
// - One row: The family's distribution function. Exact; under GEE a long overdispersed tail is summed in steps.
// - Up to 16 binary rows, or 20 if p is under 0.02; no random effect: Every outcome is listed. Exact.
// - Poisson rows, in data of over 5,000 rows: Importance sampling. About 15%, at any depth.
// - Others: Stochastic enumeration. About 15%, at any depth.
//
// Stochastic enumeration adds one row at a time, branching into each of its outcomes. When the branches become too
// many they are thinned without bias, keeping as many at each distance from the observed value, so that rare paths are
// followed as well as common ones. It keeps 120 branches at first, 800 if the p-value is under 0.02, and 12,000 if it
// is under 0.0003. Draws are seeded by `--seed` and the cluster's key, so threads and row order do not matter.
//
// Importance sampling is for large data, where thousands of units may be extreme. It draws from Poisson laws that are
// tilted towards the saddlepoints of the tail, and stops when its own standard error is 11%. If 15,000 draws do not
// get there, the unit is enumerated. So is one with several random effects, or with over 20 rows and over 4
// coefficients.
//
// A quasi family's counts are taken as negative binomial or beta-binomial, with the variance that the Pearson
// residuals show, but never less than a plain count's. Its amounts are taken as gamma, and shares as beta.
//
// A unit of more than about 50 rows is first cut to that many. Each kept row stands for similar ones, with its trials
// or exposure multiplied, and the covariance is restored exactly. In a mixed model the effects are integrated over
// with the rows, and the nonlinear score is recomputed, with three nodes, for each final branch and for the data
// alike.
//
// The fitted values are taken as true, with one correction: a unit's residuals are shrunk by its own leverage, and
// that is undone as far as it exceeds one step of a count. A default run skips typical units by their Gaussian mean
// and variance.
import type { Family } from "../families/family.js";
import { familyOf, plainSpec } from "../families/registry.js";
import type { OutcomeSpec } from "../models/generalised/outcome.js";
import type { PearsonRows, PearsonScorer } from "../models/generalised/pearson-rows.js";
import { glmModel } from "../models/glm/index.js";
import type { ScoringProblem } from "../models/glm/scoring.js";
import { room } from "../numerics/buffers.js";
import { hermiteGrid } from "../numerics/hermite.js";
import type { NullLaw, NullMethod } from "./null-law.js";
import type { UnitModel } from "./tails/mixture.js";
import { OutcomeLaw } from "./tails/outcome-law.js";
import type { RowLaw } from "./tails/row-law.js";

/**
 * The null of GEE, which has no likelihood of its own. A cluster's rows share a normal effect of this `deviation`
 * on the logit, log or plain scale, which leaves their means as fitted. Given it, a row has the family's variance
 * plus the larger of linear·V(μ)/w and quadratic·(dμ/db)².
 */
export interface Frailty {
  deviation: number;
  linear: number;
  quadratic: number;
  /** A floor on the null's variance, as a share of what the working covariance gives. */
  workingShare?: number;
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
  spec: OutcomeSpec,
  mean: number,
  variance: number,
  trials: number,
  copies: number,
): void {
  const { hasTrials, amountLaw } = familyOf({ family: spec.family });
  const whole = hasTrials ? Math.max(1, Math.round(trials)) : trials;
  law.kind = spec.isCount ? "count" : amountLaw;
  law.mean = mean * whole * copies;
  law.variance = variance * whole * trials * copies;
  law.trials = hasTrials ? whole * copies : Infinity;
}

function conditionalVariance(
  law: Family,
  isCount: boolean,
  { linear, quadratic }: Frailty,
  mean: number,
  weight: number,
  trials: number,
): number {
  const variance = law.variance(mean);
  const excess =
    isCount && law.hasTrials && trials < 1.5
      ? 0
      : Math.max((linear * variance) / weight, quadratic * variance * variance);
  return (isCount ? variance / trials : 0) + excess;
}

/** The null law of a model whose score is linear in the outcomes: a GLM or, with a frailty, GEE. */
export function marginalLaw(
  scorer: Pick<PearsonScorer, "from" | "scoreWeights"> & {
    pearson: Pick<PearsonRows, "family" | "outcomes" | "means">;
  },
  spec: OutcomeSpec,
  scale: number,
  frailty: Frailty | null,
  seed: number,
  residualDf: number,
): NullLaw {
  const { pearson } = scorer;
  const { family, outcomes } = pearson;
  const { effectScale } = family.law;
  const excess = frailty ?? { deviation: 0, linear: spec.isCount ? 0 : scale, quadratic: 0, workingShare: 0 };
  const { deviation } = excess;
  const q = deviation > 1e-3 ? 1 : 0;
  // A frailty is measured from the plain count's variance, whatever the family adds to that.
  const given = frailty ? familyOf(plainSpec(spec)) : family.law;
  // A share is a beta-binomial count of so many parts that it is nearly beta.
  const parts = given.hasTrials && !spec.isCount ? Math.ceil(Math.min(1e9, Math.max(200, 100 / excess.linear))) : 0;
  const counted = parts > 0 ? { ...spec, isCount: true } : spec;
  const trialsOf = (row: number): number => parts || outcomes.trials[row];
  // Tables of outcomes follow only the upper tail far out, so a likely success is counted by its failures.
  const mayMirror = given.hasTrials && (parts > 0 || family.law.isQuasi === true);
  const isMirrored = (mean: number, trials: number): boolean => mayMirror && mean > 0.5 && trials > 1;
  let logits: Float64Array = new Float64Array(0);
  const model: UnitModel = {
    q,
    open() {
      const opened = scorer.scoreWeights();
      if (q === 0 || effectScale !== "logit") return opened;
      logits = room(logits, opened.rows[opened.count - 1] + 1);
      for (let i = 0; i < opened.count; i++)
        logits[opened.rows[i]] = conditionalLogit(pearson.means[scorer.from + opened.rows[i]], deviation);
      return opened;
    },
    observed(position) {
      const row = scorer.from + position;
      const [y, trials] = [outcomes.y[row], trialsOf(row)];
      const count = (isMirrored(pearson.means[row], trials) ? 1 - y : y) * trials;
      // A proportion may have been rounded, and its count must still be one of the outcomes.
      return spec.isRate && given.hasTrials ? Math.round(count) : count;
    },
    given(effects, at, { k, count, rows, copies, projected }, into, node) {
      const effect = q === 0 ? 0 : deviation * effects[at];
      const factor = q === 0 ? 1 : Math.exp(effect - (deviation * deviation) / 2);
      for (let i = 0; i < count; i++) {
        const row = scorer.from + rows[i];
        const [fitted, weight, trials] = [pearson.means[row], outcomes.weights[row], trialsOf(row)];
        const mean =
          q === 0
            ? fitted
            : effectScale === "logit"
              ? Math.min(1 - 1e-15, expit(logits[rows[i]] + effect))
              : effectScale === "identity"
                ? fitted + effect
                : fitted * factor;
        const term = node * count + i;
        const sign = isMirrored(mean, trials) ? -1 : 1;
        setLaw(
          into.laws[term],
          counted,
          sign < 0 ? 1 - mean : mean,
          conditionalVariance(given, spec.isCount, excess, mean, weight, trials),
          trials,
          copies[i],
        );
        const perResponse = Math.sqrt(weight / (family.law.variance(fitted) * scale));
        for (let j = 0; j < k; j++) {
          into.vectors[term * k + j] = (sign * projected[i * k + j] * perResponse) / trials;
          into.starts[node * k + j] += projected[i * k + j] * perResponse * (mean - fitted) * copies[i];
        }
      }
    },
  };
  return new OutcomeLaw(model, seed, residualDf, frailty?.workingShare);
}

/** Independent outcomes, drawn from the family of a generalised linear model. */
export const marginalNull: NullMethod<null, ScoringProblem, PearsonScorer> = {
  suits: (fit) => fit.model === glmModel.name,
  calibrate: () => null,
  open: ({ fit: { state, report, residualDf }, scorer, seed }) =>
    marginalLaw(scorer, state.spec, report.dispersion, null, seed, residualDf),
};
