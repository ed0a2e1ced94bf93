import { definePass } from "../dataset/pass.js";
import { Deleter } from "../deletion/deleter.js";
import { Deletion } from "../deletion/deletion.js";
import type { DeletionSetup } from "../deletion/setup.js";
import { holds } from "../numerics/buffers.js";
import { ExtremesBuilder, mergeExtremes, type Extremes } from "./extremes.js";
import { ownerOf } from "./row-status.js";

export interface InfluenceRequest {
  setup: DeletionSetup;
  clusters: number;
  /** The numbers of this piece's rows whose clusters the fit has not seen, ascending. */
  unseen: Float64Array;
}

/** A distance as a z-score, by a χ² law with the mean and the variance that it has under the model. */
function influenceScore(deletion: Deletion): number {
  const [sum, squares] = deletion.weightBounds();
  if (!deletion.isEstimable || !(sum > 1e-12)) return 0;
  // The bounds are on the hat matrix's eigenvalues, and deleting a unit stretches the largest by about this much.
  const stretch = deletion.sign > 0 ? 1 / Math.max(1e-9, 1 - squares / sum) : 1;
  const df = (deletion.responses * sum * sum) / squares;
  const ratio = deletion.distance / (deletion.responses * sum * stretch);
  return ratio <= 1 ? 0 : Math.sqrt(df * (ratio - 1 - Math.log(ratio))) + Math.sqrt(2 / (9 * df));
}

/** Deletes each cluster that the fit has seen, and adds each that it has not. */
export const influencePass = definePass<InfluenceRequest, Extremes>(
  "audit-influence",
  ({ setup, clusters, unseen }, design) => {
    const { unit, deletion } = new Deleter(setup, { ...design, unit: "cluster" });
    const scores = new ExtremesBuilder(clusters);
    return {
      empty: () => scores.finish(),
      add(_, batch) {
        unit.scorer.load(batch);
        for (let c = 0; c < batch.clusters; c++) {
          const owner = ownerOf(batch, c);
          unit.scorer.focus(c);
          deletion.delete(unit.scorer.whole(), holds(unseen, owner) ? -1 : 1);
          scores.add(influenceScore(deletion));
          scores.endCluster(owner);
        }
      },
      seal: (state) => void Object.assign(state, scores.finish()),
    };
  },
  mergeExtremes,
);
