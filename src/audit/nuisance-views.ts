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

/** Whether nearly every group has a level of its own, which would absorb a fault in the whole group. */
function follows(levels: Int32Array, rows: number, groupOf: (row: number) => number): boolean {
  const byGroup = new Map<number, number>();
  for (let row = 0; row < rows; row++) {
    if ((byGroup.get(groupOf(row)) ?? levels[row]) !== levels[row]) return false;
    byGroup.set(groupOf(row), levels[row]);
  }
  return new Set(byGroup.values()).size > Math.max(2, byGroup.size / 2);
}

/**
 * The effects that cross the clusters, as the audit predicts with them. Periods get a version of their own, without
 * the effects that would hide a wrong period.
 */
export function nuisanceViews(
  { crossingEffects, estimate }: Fit,
  spec: OutcomeSpec,
  sample: ClusterBatch,
  periods: ArrayLike<number> | null,
): { ofClusters: Nuisance; ofPeriods?: Nuisance } | undefined {
  if (!crossingEffects) return undefined;
  const { design } = sample.loaded;
  const columns = new LevelColumns(design).load(sample);
  const levelled = (effects: Float64Array): Nuisance => {
    if (!absorbsIntercept(design.nuisance)) return { effects, level: 0 };
    const outcomes = new Outcomes(spec.isRate).load(sample).predict(sample, estimate);
    columns.addShared(effects, outcomes.eta);
    return { effects, level: typicalLevel(spec, outcomes, sample) };
  };
  const hiding = columns.shared.filter(
    (block) => periods && follows(columns.levelsOf(block, sample), sample.rows, (row) => periods[row]),
  );
  const others = crossingEffects.slice();
  for (const { start, end } of hiding) others.fill(0, start, end);
  return { ofClusters: levelled(crossingEffects), ofPeriods: hiding.length > 0 ? levelled(others) : undefined };
}
