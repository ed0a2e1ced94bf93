// The p-value allows for the variance having been estimated from data that includes the unit:
//
// - Linear model, any unit: Exact: the χ² terms are part of a residual sum of squares on n − p degrees of freedom. For
//   a row it is the t-test of the externally studentised residual.
// - Variance parameters, a cluster, up to 2,000 clusters: The same with Satterthwaite's degrees of freedom for the
//   size of the estimates' covariance, and under ML a correction for its bias. It is never less than a tenth of the
//   p-value on n − p degrees of freedom.
// - Variance parameters, otherwise: n − p degrees of freedom, which errs on the safe side.
//
// The tail comes from inverting the moment generating function along a contour through the saddlepoint. Its relative
// error is under 1e-5 at any depth. A default run gives no p-value to a unit that is too near its mean to be flagged:
// within 2.4 standard deviations, where p is over 0.008, or within 1.5 if so many units are unusual that the cutoff
// could reach that. The results are the same.
import { familyOf } from "../families/registry.js";
import type { GaussianState } from "../models/gaussian/fit.js";
import { gaussianModel } from "../models/gaussian/index.js";
import { glmModel } from "../models/glm/index.js";
import type { ScoringProblem } from "../models/glm/scoring.js";
import type { Fit } from "../models/model.js";
import { multivariateModel } from "../models/multivariate.js";
import { factored, invertFactored } from "../numerics/cholesky.js";
import { dot, identity, sandwich } from "../numerics/dense.js";
import { independentFormTail, quadraticFormTail } from "../numerics/quadratic-form.js";
import type { Design } from "../terms/design.js";
import { studentisedBound, type NullLaw, type NullMethod } from "./null-law.js";

interface Studentisation {
  /** The degrees of freedom of the variance estimate that the distance is scaled by. */
  df: number;
  /** The degrees of freedom of the residual variance alone, which are at least `df`. */
  residualDf: number;
  /** The factor by which the variance estimate is too small, as it is under maximum likelihood. */
  bias: number;
}

/** The law of Σνⱼχ²₁ divided by a variance estimate to which the same χ² terms contribute, of which there are at most `terms`. */
function studentisedLaw({ df, residualDf, bias }: Studentisation, terms = Infinity): NullLaw {
  return {
    moments: (deletion) => [deletion.nullMean(), deletion.nullVariance()],
    screenBound: studentisedBound(df, terms),
    tail(deletion) {
      const distance = deletion.distance / bias;
      deletion.weigh();
      if (deletion.nullMean() === 0) return 1;
      const { weights, weightCount, responses } = deletion;
      if (deletion.sign < 0) return independentFormTail(weights, weightCount, distance, df, responses);
      const tail = quadraticFormTail(weights, weightCount, distance, df, responses);
      // A finite df caps the possible distance, and near the cap an approximate df would give far too small a p-value.
      // So the tail is kept to at least a tenth of the one that the residual degrees of freedom give.
      return df < residualDf && tail < 0.1
        ? Math.max(tail, quadraticFormTail(weights, weightCount, distance, residualDf, responses) / 10)
        : tail;
    },
  };
}

const inverseOf = (matrix: Float64Array, n: number): Float64Array =>
  invertFactored(factored(matrix, n) ?? identity(n), n);

/**
 * A unit takes part in the variance estimate that it is measured by. In a linear model that estimate has n - p
 * degrees of freedom and the law is exact. With variance parameters, a cluster's distance is scaled by about
 * g = |Cov(contrasts)|^(1/k), and the degrees of freedom are Satterthwaite's for g.
 */
export function gaussianLaw(
  {
    state,
    information,
    residualDf,
  }: Fit<{ likelihood: { rows: number; restricted: boolean }; sensitivities: Float64Array[] }>,
  design: Design,
  contrasts: Float64Array | null,
): NullLaw {
  const p = design.basis.size;
  const { rows, restricted } = state.likelihood;
  const k = contrasts ? contrasts.length / p : p;
  const precision = contrasts ? inverseOf(sandwich(contrasts, inverseOf(information, p), p), k) : information;
  let variance = 2 / residualDf;
  let logBias = restricted ? 0 : Math.log(rows / residualDf);
  for (const change of design.unit === "cluster" ? state.sensitivities : []) {
    const slope = dot(precision, 0, contrasts ? sandwich(contrasts, change, p) : change, 0, k * k) / k;
    variance += slope * slope;
    // Maximum likelihood understates g by one Newton step towards REML.
    if (!restricted) logBias += (slope * dot(information, 0, change, 0, p * p)) / 2;
  }
  return studentisedLaw(
    {
      df: Math.max(2 / variance, Math.min(2, residualDf)),
      residualDf,
      bias: Math.exp(Math.max(0, logBias)),
    },
    k,
  );
}

/**
 * The law for r responses. It is exact for a unit of one row. For a unit that spans s directions, the degrees of
 * freedom are chosen to match the variance of Pillai's trace.
 */
function multivariateLaw(df: number, r: number): NullLaw {
  const laws = new Map<number, NullLaw>();
  const lawFor = (s: number): NullLaw => {
    const ratio = Math.max(0, ((df - s) * (df - r)) / ((df - 1) * (df + 2)));
    if (!laws.has(s))
      laws.set(
        s,
        studentisedLaw(
          s === 1
            ? { df, residualDf: df, bias: 1 }
            : { df: (s * r + 2 * ratio) / (1 - ratio), residualDf: Infinity, bias: 1 },
        ),
      );
    return laws.get(s) as NullLaw;
  };
  return {
    moments: (deletion, unit) => lawFor(1).moments(deletion, unit),
    screenBound: lawFor(1).screenBound,
    tail: (deletion, unit) => lawFor(deletion.sign < 0 ? 1 : Math.min(deletion.order, deletion.k)).tail(deletion, unit),
  };
}

/** Linear models, with or without variance parameters. */
export const linearNull: NullMethod<null, GaussianState> = {
  suits: (fit) => fit.model === gaussianModel.name,
  calibrate: () => null,
  open: ({ fit, design, contrasts }) => gaussianLaw(fit, design, contrasts),
};

/** Generalised linear models with normal errors, which are linear to first order. */
export const linearisedNull: NullMethod<null, ScoringProblem> = {
  suits: (fit) => fit.model === glmModel.name && familyOf((fit.state as ScoringProblem).spec).amountLaw === "normal",
  calibrate: () => null,
  open: ({ fit: { residualDf } }) => studentisedLaw({ df: residualDf, residualDf, bias: 1 }),
};

export const multivariateNull: NullMethod<null> = {
  suits: (fit) => fit.model === multivariateModel.name,
  calibrate: () => null,
  open: ({ fit, design }) => multivariateLaw(fit.residualDf, design.plan.responses.length),
};
