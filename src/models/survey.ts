import type { ClusterBatch } from "../dataset/loaded-piece.js";
import { definePass } from "../dataset/pass.js";
import { addGram, addScaled } from "../numerics/dense.js";
import type { Design } from "../terms/design.js";
import { ResidualRows, type Working } from "./working.js";

/** The cross-products of [X e]·√w, and the counts that every model needs. */
export interface Survey {
  gram: Float64Array;
  rows: number;
  clusters: number;
  largestCluster: number;
  /** The number of groups at the innermost level of random effects. */
  innerGroups: number;
  weights: number;
  logWeights: number;
}

function largestStep(starts: Int32Array, count: number): number {
  let largest = 0;
  for (let i = 0; i < count; i++) largest = Math.max(largest, starts[i + 1] - starts[i]);
  return largest;
}

function countBelow(values: Uint8Array, length: number, bound: number): number {
  let count = 0;
  for (let i = 0; i < length; i++) if (values[i] < bound) count++;
  return count;
}

export function emptySurvey({ basis, plan }: Design): Survey {
  const gram = new Float64Array((basis.size + plan.responses.length) ** 2);
  return { gram, rows: 0, clusters: 0, largestCluster: 0, innerGroups: 0, weights: 0, logWeights: 0 };
}

/** `block` is scratch space of the size of the cross-products. */
export function addToSurvey(
  survey: Survey,
  batch: ClusterBatch,
  { width, matrix }: Working,
  block: Float64Array,
): void {
  const { rows, clusters, starts, depth, weights } = batch;
  const { effects, cluster } = batch.loaded.design;
  addGram(block.fill(0), width, matrix, 0, rows);
  addScaled(survey.gram, block);
  const [count, weight, logWeight] = batch.tallies?.map((values) => values.reduce((a, b) => a + b)) ?? [
    rows,
    weights?.reduce((a, b) => a + b) ?? rows,
    weights?.reduce((sum, value) => sum + Math.log(value), 0) ?? 0,
  ];
  survey.rows += count;
  survey.clusters += clusters;
  survey.largestCluster = Math.max(survey.largestCluster, largestStep(starts, clusters));
  if (effects.length > 0)
    survey.innerGroups += effects.at(-1)?.grouping === cluster ? clusters : countBelow(depth, rows, effects.length);
  survey.weights += weight;
  survey.logWeights += logWeight;
}

export const mergeSurveys = (a: Survey, b: Survey): Survey => ({
  gram: addScaled(a.gram, b.gram),
  rows: a.rows + b.rows,
  clusters: a.clusters + b.clusters,
  largestCluster: Math.max(a.largestCluster, b.largestCluster),
  innerGroups: a.innerGroups + b.innerGroups,
  weights: a.weights + b.weights,
  logWeights: a.logWeights + b.logWeights,
});

/** Residuals are taken about the given coefficients. */
export const surveyPass = definePass<Float64Array, Survey>(
  "survey",
  (coefficients, design) => {
    const residuals = new ResidualRows(coefficients, design.basis.size, 0);
    const block = emptySurvey(design).gram;
    return {
      empty: () => emptySurvey(design),
      add: (survey, batch) => addToSurvey(survey, batch, residuals.of(batch), block),
    };
  },
  mergeSurveys,
);
