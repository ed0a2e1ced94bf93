// GEE has no likelihood, so its p-values rest on a model that is matched to the Pearson residuals:
//
// 1. Each row keeps its fitted mean.
// 2. A cluster's rows share one normal effect, on the logit scale (binomial), the log scale (Poisson, gamma) or the
//   plain one (Gaussian). Its variance reproduces the residuals' covariance, whatever the working correlation.
// 3. Variance that is left over makes the rows negative binomial, beta-binomial, gamma, beta or normal.
// 4. In no direction does the null have less variance than the working covariance says.
//
// Clusters whose level is grossly surprising (a χ² of 20) are left out of steps 2 and 3, so that they cannot hide
// themselves. Data with heavier tails than this model will get too many flags.
import { fold, type Rowset } from "../dataset/dataset.js";
import { definePass } from "../dataset/pass.js";
import type { Family } from "../families/family.js";
import { LinkedFamily } from "../families/linked-family.js";
import { familyOf, plainSpec } from "../families/registry.js";
import { geeModel, type GeeState } from "../models/gee/index.js";
import type { OutcomeSpec } from "../models/generalised/outcome.js";
import { PearsonRows, PearsonScorer } from "../models/generalised/pearson-rows.js";
import { glmModel } from "../models/glm/index.js";
import type { ScoringProblem } from "../models/glm/scoring.js";
import { hermiteGrid } from "../numerics/hermite.js";
import { conditionalLogit, expit, marginalLaw, type Frailty } from "./marginal.js";
import type { NullMethod } from "./null-law.js";

/** The deviation on the logit scale that gives probabilities about `mean` the variance share·(mean(1 - mean))². */
function logitDeviation(mean: number, share: number): number {
  const { points, weights } = hermiteGrid(41, 1);
  let [low, high] = [0, 8];
  for (let i = 0; i < 40; i++) {
    const deviation = (low + high) / 2;
    const centre = conditionalLogit(mean, deviation);
    const variance = weights.reduce(
      (sum, weight, k) => sum + weight * (expit(centre + deviation * points[k]) - mean) ** 2,
      0,
    );
    if (variance < share * (mean * (1 - mean)) ** 2) low = deviation;
    else high = deviation;
  }
  return low;
}

/**
 * Sums over the clusters that are kept. With r a row's Pearson residual, and t how far r moves for each unit of the
 * cluster's shared effect, `squares` is Σr² and `shifts` is Σt². `pairProducts` and `pairShifts` add rᵢrⱼ and tᵢtⱼ over
 * the pairs of rows in a cluster. `nominal` is the part of Σr² that a count's own variance explains, and `rarity` is
 * Σmin(μ, 1 - μ). `levels` adds each cluster's squared effect, estimated from its total, less a count's sampling noise.
 */
const NO_SUMS = {
  clusters: 0,
  levels: 0,
  rows: 0,
  squares: 0,
  shifts: 0,
  pairProducts: 0,
  pairShifts: 0,
  nominal: 0,
  rarity: 0,
};
type Sums = typeof NO_SUMS;

/** A cluster whose `surprise` exceeds this, on the scale of χ² with one degree of freedom, is left out of the sums. */
const GROSS = 20;

/**
 * How surprising a cluster's mean is if effects have this variance: the least, over effects b, of
 * deviance + b² / variance.
 */
function surprise(
  family: LinkedFamily,
  observed: number,
  fitted: number,
  level: number,
  trials: number,
  variance: number,
): number {
  let least = (level * level) / variance;
  for (let step = 0; step < 20 && family.law.isDiscrete && least > GROSS; step++) {
    const effect = (level * step) / 20;
    least = Math.min(
      least,
      trials * family.at(family.predictor(fitted) + effect).deviance(observed) + (effect * effect) / variance,
    );
  }
  return least;
}

export const frailtyPass = definePass<{ spec: OutcomeSpec; coefficients: Float64Array; variance: number }, Sums>(
  "frailty",
  ({ spec, coefficients, variance }) => {
    const pearson = new PearsonRows(spec, coefficients);
    const family = new LinkedFamily({
      family: spec.family,
      link: familyOf(spec).effectScale,
    });
    return {
      empty: () => ({ ...NO_SUMS }),
      add(sums, batch) {
        const { matrix, width } = pearson.working(batch);
        const {
          means,
          outcomes: { y, weights, trials },
        } = pearson;
        for (let c = 0; c < batch.clusters; c++) {
          const [from, to] = [batch.starts[c], batch.starts[c + 1]];
          let [size, observed, fitted] = [0, 0, 0];
          for (let row = from; row < to; row++) {
            size += trials[row];
            observed += trials[row] * y[row];
            fitted += trials[row] * means[row];
          }
          const smoothed = (total: number): number =>
            family.predictor(family.law.isDiscrete ? (total + 0.5) / (size + 1) : total / size);
          const level = smoothed(observed) - smoothed(fitted);
          // A count or an amount that is too low has a bounded residual, and does no harm.
          const mayHarm = level > 0 || family.link !== "log";
          if (mayHarm && surprise(family, observed / size, fitted / size, level, size, variance) > GROSS) continue;
          sums.clusters++;
          sums.levels +=
            level * level -
            (family.law.isDiscrete ? 1 / ((size + 1) * family.law.variance((fitted + 0.5) / (size + 1))) : 0);
          sums.rows += to - from;
          for (let row = from, residuals = 0, shifts = 0; row < to; row++) {
            const residual = matrix[row * width + width - 1];
            const shift = Math.sqrt(weights[row] * (family.law.isDiscrete ? family.law.variance(means[row]) : 1));
            sums.squares += residual * residual;
            sums.pairProducts += residual * residuals;
            sums.shifts += shift * shift;
            sums.pairShifts += shift * shifts;
            sums.rarity += Math.min(means[row], 1 - means[row]);
            if (spec.isCount) sums.nominal += weights[row] / trials[row];
            residuals += residual;
            shifts += shift;
          }
        }
      },
    };
  },
  (a, b) => Object.fromEntries(Object.entries(a).map(([name, value]) => [name, value + b[name as keyof Sums]])) as Sums,
);

function matched(
  { effectScale, isDiscrete }: Family,
  { rows, squares, shifts, nominal, pairProducts, pairShifts, rarity }: Sums,
): Omit<Frailty, "workingShare"> {
  const shared = Math.max(0, pairProducts / pairShifts || 0);
  const deviation =
    effectScale === "identity"
      ? Math.sqrt(shared)
      : effectScale === "logit"
        ? logitDeviation(rarity / rows, shared)
        : Math.sqrt(Math.log1p(shared));
  const excess = Math.max(nominal > 0 ? 0 : 0.02 * squares, squares - nominal - shared * shifts);
  // A shared factor also raises the mean of μ², by this much.
  const growth = effectScale === "identity" ? 1 : 1 + shared;
  const linear = excess / rows / (isDiscrete ? 1 : growth);
  return { deviation, linear, quadratic: nominal > 0 ? excess / shifts / growth : 0 };
}

/**
 * The null model of a GEE fit, matched to the variance and the within-cluster covariance of its Pearson residuals. A
 * few gross outliers would inflate both and so hide themselves, so clusters whose mean is far off are left out. The
 * search starts from a variance of effects that outliers hardly change, and raises it until no more clusters return.
 */
async function fitFrailty(data: Rowset, spec: OutcomeSpec, coefficients: Float64Array): Promise<Frailty> {
  const sumsWithin = (variance: number): Promise<Sums> => fold(data, frailtyPass, { spec, coefficients, variance });
  const all = await sumsWithin(Infinity);
  let variance = Math.max(spec.isCount ? 0.1 : 0, all.levels / all.clusters);
  let kept = await sumsWithin(variance);
  for (let before = 0; kept.clusters > before && kept.clusters < all.clusters;) {
    const { deviation, quadratic } = matched(familyOf(spec), kept);
    variance = Math.max(variance, deviation ** 2 + Math.log1p(quadratic) * (kept.clusters / kept.rows));
    [before, kept] = [kept.clusters, await sumsWithin(variance)];
  }
  return {
    ...matched(familyOf(spec), kept),
    workingShare: Math.min(1, kept.squares / kept.rows / (all.squares / all.rows)) ** 2,
  };
}

/** GEE has no likelihood, so its null is learnt from the residuals: outcomes that share a random effect. */
export const frailtyNull: NullMethod<Frailty, GeeState, PearsonScorer> = {
  suits: (fit) => fit.model === geeModel.name,
  calibrate: ({ data, fit }) => fitFrailty(data, plainSpec(fit.state.spec), fit.estimate),
  open: ({ fit: { state, residualDf }, calibration, scorer, seed }) =>
    marginalLaw(scorer, state.spec, state.scale, calibration, seed, residualDf),
};

/** A quasi family has no likelihood either. Its rows are independent, so all their extra variance is their own. */
export const quasiNull: NullMethod<Frailty, ScoringProblem, PearsonScorer> = {
  suits: (fit) => fit.model === glmModel.name && familyOf((fit.state as ScoringProblem).spec).isQuasi === true,
  async calibrate({ data, fit: { state, estimate, residualDf } }) {
    const spec = plainSpec(state.spec);
    const sums = await fold(data, frailtyPass, { spec, coefficients: estimate, variance: Infinity });
    return matched(familyOf(spec), { ...sums, squares: (sums.squares * sums.rows) / residualDf, pairProducts: 0 });
  },
  open: ({ fit: { state, report, residualDf }, calibration, scorer, seed }) =>
    marginalLaw(scorer, state.spec, report.dispersion, calibration, seed, residualDf),
};
