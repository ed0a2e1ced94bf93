import type { ClusterBatch } from "../dataset/loaded-piece.js";
import { LinkedFamily } from "../families/linked-family.js";
import { Outcomes, type OutcomeSpec } from "../models/generalised/outcome.js";
import type { Fit } from "../models/model.js";
import { LevelColumns } from "../models/sparse/columns.js";
import { dot } from "../numerics/dense.js";
import { medianOf } from "../numerics/order.js";
import { absorbsIntercept } from "../terms/nuisance.js";
import type { View } from "./residuals.js";

type Nuisance = NonNullable<View["nuisance"]>;

/** The typical cluster's distance from a prediction that lacks an intercept, on the scale of the link. */
function typicalLevel(spec: OutcomeSpec, { y, weights, eta }: Outcomes, { starts, clusters }: ClusterBatch): number {
  const family = new LinkedFamily(spec);
  const levels = Array.from({ length: clusters }, (_, c) => {
    const [from, count] = [starts[c], starts[c + 1] - starts[c]];
    const weight = weights.subarray(from, from + count).reduce((a, b) => a + b);
    const [observed, predicted] = [y, eta].map((values) => dot(weights, from, values, from, count) / weight);
    return family.predictor(family.law.isDiscrete ? family.law.startingMean(observed, weight) : observed) - predicted;
  });
  return medianOf(levels.filter(Number.isFinite)) || 0;
}

/** The effects that cross the clusters, as the audit predicts with them. */
export function nuisanceOf(
  { crossingEffects: effects, estimate }: Fit,
  spec: OutcomeSpec,
  sample: ClusterBatch,
): Nuisance | undefined {
  const { design } = sample.loaded;
  if (!effects || !absorbsIntercept(design.nuisance)) return effects && { effects, level: 0 };
  const outcomes = new Outcomes(spec.isRate).load(sample).predict(sample, estimate);
  new LevelColumns(design).load(sample).addShared(effects, outcomes.eta);
  return { effects, level: typicalLevel(spec, outcomes, sample) };
}
