// The test's null is normal errors with a random intercept for each cluster. Both variances come from medians: of the
// residuals about their cluster's mean, and of those means. The second is taken one standard error high, and the
// degrees of freedom are 37% of the usual, which is a median's efficiency. If there are over 0.9 clusters a row, there
// is no intercept. Heavy tails, random slopes or a variance that grows over time give flags under this null.
import { fold, type Rowset } from "../dataset/dataset.js";
import { definePass } from "../dataset/pass.js";
import type { Deletion } from "../deletion/deletion.js";
import type { Unit } from "../deletion/units.js";
import { robustModel, type RobustScorer, type RobustState } from "../models/robust/index.js";
import { NORMAL_MEDIAN } from "../models/robust/loss.js";
import {
  addMagnitude,
  medianMagnitude,
  mergeMagnitudes,
  noMagnitudes,
  type Magnitudes,
} from "../models/robust/magnitudes.js";
import { ResidualRows } from "../models/working.js";
import { countUpTo } from "../numerics/buffers.js";
import { addGram, addScaled, dot } from "../numerics/dense.js";
import { symmetricEigen } from "../numerics/eigen.js";
import { independentFormTail } from "../numerics/quadratic-form.js";
import type { NullLaw, NullMethod } from "./null-law.js";
import { statisticMap } from "./tails/outcome-law.js";

/** A Gaussian null with a random intercept, whose variances come from medians, which outliers cannot pull. */
export interface RobustNull {
  within: number;
  between: number;
  df: number;
}

/** The trial values of the between-cluster variance, over the within-cluster one. */
const RATIOS = Array.from({ length: 300 }, (_, i) => (i === 0 ? 0 : 1e-6 * 1.1 ** i));
/** A median has this share of the efficiency of a mean square. */
const EFFICIENCY = 0.37;

/**
 * Collects the sizes of the residuals about their cluster's mean. `typical[i]` counts the clusters for which RATIOS[i]
 * is the smallest ratio that puts the cluster's mean residual within the median size expected of it.
 */
export const spreadPass = definePass<
  { coefficients: Float64Array; deviation: number },
  { within: Magnitudes; typical: Float64Array }
>(
  "robust-spread",
  ({ coefficients, deviation }) => {
    const residuals = new ResidualRows(coefficients, coefficients.length, 0);
    return {
      empty: () => ({ within: noMagnitudes(deviation), typical: new Float64Array(RATIOS.length + 1) }),
      add(state, batch) {
        const { matrix, width } = residuals.of(batch);
        const { starts, weights } = batch;
        for (let c = 0; c < batch.clusters; c++) {
          let [sum, total] = [0, 0];
          for (let row = starts[c]; row < starts[c + 1]; row++) {
            sum += Math.sqrt(weights?.[row] ?? 1) * matrix[(row + 1) * width - 1];
            total += weights?.[row] ?? 1;
          }
          for (let row = starts[c]; row < starts[c + 1] && starts[c + 1] - starts[c] > 1; row++) {
            const weight = weights?.[row] ?? 1;
            addMagnitude(
              state.within,
              Math.abs(matrix[(row + 1) * width - 1] - (Math.sqrt(weight) * sum) / total) /
                Math.sqrt(1 - weight / total),
            );
          }
          state.typical[countUpTo(RATIOS, (sum / total / deviation / NORMAL_MEDIAN) ** 2 - 1 / total)]++;
        }
      },
    };
  },
  (a, b) => ({ within: mergeMagnitudes(a.within, b.within), typical: addScaled(a.typical, b.typical) }),
);

async function fitRobustNull(
  data: Rowset,
  coefficients: Float64Array,
  scale: number,
  { rows, clusters }: { rows: number; clusters: number },
): Promise<RobustNull> {
  const independent = { within: scale * scale, between: 0, df: Math.max(2, EFFICIENCY * (rows - coefficients.length)) };
  if (rows - clusters < 0.1 * rows) return independent;
  const { within } = await fold(data, spreadPass, { coefficients, deviation: scale });
  const deviation = Math.max(medianMagnitude(within).median / NORMAL_MEDIAN, 1e-3 * scale);
  const { typical } = await fold(data, spreadPass, { coefficients, deviation });
  // One standard error past the median errs on the side of more variance between clusters.
  let seen = 0;
  const position = typical.findIndex((count) => (seen += count) >= (clusters + Math.sqrt(clusters)) / 2);
  const ratio = RATIOS[Math.min(position, RATIOS.length - 1)];
  const share = (ratio * rows) / (clusters + ratio * rows);
  return {
    within: deviation ** 2,
    between: ratio * deviation ** 2,
    df: Math.max(2, EFFICIENCY / (share ** 2 / clusters + (1 - share) ** 2 / (rows - clusters))),
  };
}

/**
 * A robust loss clips large residuals, so even an outlier has a small distance. This law therefore tests the distance
 * that the unit would have if its residuals about the robust fit were not clipped. `raw` gives a row's residual times
 * the square root of its weight.
 */
function unclippedLaw({ within, between, df }: RobustNull, raw: (row: number) => number): NullLaw {
  function weigh(deletion: Deletion, unit: Unit): { distance: number; weights: Float64Array } {
    const { p } = deletion;
    const { matrix, at, rows } = deletion.unit;
    const map = statisticMap(deletion);
    const k = map.length / p;
    const [projected, sums, shared] = [new Float64Array(rows * k), new Float64Array(k), new Float64Array(k)];
    for (let i = 0; i < rows; i++) {
      const root = Math.sqrt(unit.batch.weights?.[unit.batch.starts[unit.cluster] + unit.row(i)] ?? 1);
      for (let j = 0; j < k; j++) {
        const value = dot(map, j * p, matrix, at + i * (p + 1), p);
        projected[i * k + j] = value * Math.sqrt(within);
        sums[j] += value * raw(unit.row(i));
        shared[j] += value * root * Math.sqrt(between);
      }
    }
    const [covariance, weights] = [new Float64Array(k * k), new Float64Array(k)];
    addGram(covariance, k, projected, 0, rows);
    addGram(covariance, k, shared, 0, 1);
    symmetricEigen(covariance, k, weights);
    return { distance: dot(sums, 0, sums, 0, k), weights };
  }
  return {
    moments(deletion, unit) {
      const { distance, weights } = weigh(deletion, unit);
      return [weights.reduce((a, b) => a + b, 0), 2 * dot(weights, 0, weights, 0, weights.length), distance];
    },
    screenBound: null,
    tail(deletion, unit) {
      if (deletion.projector && (deletion.weigh(), deletion.nullMean() === 0)) return 1;
      const { distance, weights } = weigh(deletion, unit);
      return weights.length === 0 ? 1 : independentFormTail(weights, weights.length, distance, df);
    },
  };
}

/** The null of a robust fit, whose variances are learnt from medians. */
export const unclippedNull: NullMethod<RobustNull, RobustState, RobustScorer> = {
  suits: (fit) => fit.model === robustModel.name,
  calibrate: ({ data, fit, summary }) => fitRobustNull(data, fit.estimate, fit.state.scale, summary),
  open: ({ calibration, scorer }) => unclippedLaw(calibration, scorer.unclipped),
};
