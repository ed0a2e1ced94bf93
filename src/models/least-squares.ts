import { fold, type Dataset } from "../dataset/dataset.js";
import { UndueError } from "../errors.js";
import { factored, invertLower, solveFactored } from "../numerics/cholesky.js";
import { addScaled, dot, identity, leading, mirrored, product } from "../numerics/dense.js";
import { centredBasis, type Basis } from "../terms/basis.js";
import { roughnessOf } from "../terms/curve.js";
import type { Design } from "../terms/design.js";
import { deviationOf, magnitudeOf } from "../terms/moments.js";
import { surveyPass, type Survey } from "./survey.js";

/** Cross-products lose as many digits as the variance inflation has. Beyond this, the basis is improved. */
const WORST_INFLATION = 1e5;

/**
 * The size, by kept column, under which what earlier columns leave of it counts as nothing. R takes 1e-7 of the
 * column's norm; here the norm is that of centred variables, so that shifting a covariate changes nothing.
 */
function aliasFloors({ fixed, moments, basis }: Design, survey: Survey, width: number): Float64Array {
  const floors = new Float64Array(basis.size);
  for (const { start, width: count, numbers } of fixed.terms) {
    const centring = numbers.reduce((all, v) => all * (deviationOf(moments[v]) / magnitudeOf(moments[v]) || 0), 1);
    for (let column = start; column < start + count; column++) {
      const j = basis.place[column];
      if (j >= 0)
        floors[j] =
          (survey.gram[j * width + j] + survey.weights * basis.centre[column] ** 2) *
          Math.max(1e-7 * centring, 1e-13) ** 2;
    }
  }
  return floors;
}

/** Eliminates columns in order. Row i of `mix` is what is left of column i, in terms of the present columns. */
function eliminate(
  gram: Float64Array,
  p: number,
  floors: Float64Array,
): { mix: Float64Array; aliased: number[]; isAccurate: boolean } {
  const unit = identity(p);
  const pivots = new Float64Array(p);
  const scaled = new Float64Array(p);
  const aliased: number[] = [];
  let isAccurate = true;
  for (let i = 0; i < p; i++) {
    for (let j = 0; j < i; j++) {
      scaled[j] = pivots[j] > 0 ? gram[i * p + j] - dot(scaled, 0, unit, j * p, j) : 0;
      unit[i * p + j] = pivots[j] > 0 ? scaled[j] / pivots[j] : 0;
    }
    const pivot = gram[i * p + i] - dot(scaled, 0, unit, i * p, i);
    if (Math.max(pivot, 0) + 1e-12 * gram[i * p + i] <= floors[i]) aliased.push(i);
    else if (pivot > 1e-11 * gram[i * p + i]) pivots[i] = pivot;
    else isAccurate = false;
  }
  const mix = invertLower(unit, p);
  for (let j = 0; j < p; j++) {
    let inflation = 0;
    for (let i = j; i < p; i++) if (pivots[i] > 0) inflation += (mix[i * p + j] ** 2 * gram[j * p + j]) / pivots[i];
    if (inflation > WORST_INFLATION) isAccurate = false;
  }
  return { mix, aliased, isAccurate };
}

export interface LeastSquares {
  /** The data, with a basis that has full rank and is well conditioned. */
  data: Dataset;
  /** Taken about `about`. */
  survey: Survey;
  /** Coefficients near enough to the estimate that sums of squares about them lose no digits; p for each response. */
  about: Float64Array;
  estimate: Float64Array;
  /** The residual sum of squares of each response. */
  squares: number[];
}

/**
 * Weighted least squares, which also settles the basis. One pass is usual. Nearly dependent columns are replaced by
 * their residuals and summed again, which gives the accuracy of a QR decomposition; aliased ones are dropped.
 * `first` is the first survey, if another pass has taken it.
 */
export async function leastSquares(
  original: Dataset,
  first?: Pick<LeastSquares, "survey" | "about">,
): Promise<LeastSquares> {
  const { fixed, moments, plan } = original.design;
  const aliased = new Set<number>();
  const startAbout = ({ size }: Basis): Float64Array => {
    const about = new Float64Array(size * plan.responses.length);
    if (fixed.intercept)
      plan.responses.forEach(
        (v, k) => (about[k * size] = plan.offsets.reduce((mean, o) => mean - moments[o].mean, moments[v].mean)),
      );
    return about;
  };
  let basis = original.design.basis;
  let about = first?.about ?? startAbout(basis);
  let floors: Float64Array | undefined;
  let refinements = 0;
  for (let round = 0; round < 40; round++) {
    const data = { ...original, design: { ...original.design, basis } };
    const [p, width] = [basis.size, basis.size + plan.responses.length];
    if (p === 0)
      throw new UndueError(
        "NOT_IDENTIFIABLE",
        "every column of the model is zero or constant. Add an intercept or a term that varies.",
      );
    const survey = round === 0 && first ? first.survey : await fold(data, surveyPass, about);
    if (!survey.gram.every(Number.isFinite))
      throw new UndueError("BAD_VALUE", "sums of squares overflow. Rescale the largest columns.");
    const information = leading(mirrored(survey.gram, width), width, p);
    // A slight penalty makes s(t) determinate even with a knot at every row.
    const roughness = roughnessOf(data.design);
    const penalty = roughness?.matrix.map(
      (value) =>
        (1e-3 * value * survey.weights) / Math.max(...roughness.matrix.filter((_, at) => at % (p + 1) === 0), 1e-300),
    );
    if (penalty) addScaled(information, penalty);
    const found = eliminate(information, p, (floors ??= aliasFloors(data.design, survey, width)));
    const factor = found.aliased.length === 0 && found.isAccurate ? factored(information, p) : null;
    if (!factor) {
      for (const j of found.aliased) aliased.add(basis.place.indexOf(j));
      if (found.aliased.length > 0) [basis, floors] = [centredBasis(fixed, moments, aliased), undefined];
      else basis = { ...basis, mix: basis.mix ? product(found.mix, basis.mix, p) : found.mix };
      about = startAbout(basis);
      continue;
    }
    const estimate = about.slice();
    const squares = plan.responses.map((_, k) => {
      const row = (p + k) * width;
      const pull = penalty ? product(penalty, about, p) : new Float64Array(p);
      const score = addScaled(survey.gram.slice(row, row + p), pull, -1);
      const step = solveFactored(factor, p, score.slice());
      addScaled(estimate.subarray(k * p, (k + 1) * p), step);
      return survey.gram[row + p + k] + dot(pull, 0, about, 0, p) - dot(step, 0, score, 0, p);
    });
    const isAccurate = squares.every((value, k) => value * WORST_INFLATION >= survey.gram[(p + k) * (width + 1)]);
    if (isAccurate || ++refinements > 3) return { data, survey, about, estimate, squares };
    about = estimate;
  }
  throw new UndueError(
    "NOT_IDENTIFIABLE",
    "the columns of the model are too nearly dependent to separate. Remove one of the near duplicates.",
  );
}
