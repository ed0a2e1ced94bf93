import { definePass } from "../dataset/pass.js";
import { Deleter } from "../deletion/deleter.js";
import { Deletion } from "../deletion/deletion.js";
import type { DeletionSetup } from "../deletion/setup.js";
import type { Scorer } from "../models/model.js";
import { holds } from "../numerics/buffers.js";
import { Assessor, type JudgingSetup } from "../scoring/assessor.js";
import { ExtremesBuilder, mergeExtremes, type Extremes } from "./extremes.js";
import { ownerOf } from "./row-status.js";

interface InfluenceRequest {
  setup: DeletionSetup;
  clusters: number;
  /** The numbers of this piece's rows whose clusters the fit has not seen, ascending. */
  unseen: Float64Array;
  /** Whether to score rows too. */
  withRows: boolean;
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

/** The z-score of each row of the cluster in focus given the others, as a linear model's own covariance has it. */
export function eachRowScore(scorer: Scorer, rows: number, p: number, visit: (score: number) => void): void {
  const one = new Int32Array(1);
  for (let row = 0; row < rows && rows > 1; row++) {
    const { matrix, at } = scorer.part(one.fill(row), 1);
    visit(matrix[at + p]);
  }
}

/** Deletes each cluster that the fit has seen, and adds each that it has not. */
export const influencePass = definePass<InfluenceRequest, { influence: Extremes; rows: Extremes }>(
  "audit-influence",
  ({ setup, clusters, unseen, withRows }, design) => {
    const {
      unit: { scorer },
      deletion,
    } = new Deleter(setup, design);
    const [influence, rows] = [new ExtremesBuilder(clusters), new ExtremesBuilder(clusters)];
    const addRow = (score: number): void => rows.add(Math.abs(score));
    const finish = (): { influence: Extremes; rows: Extremes } => ({
      influence: influence.finish(),
      rows: rows.finish(),
    });
    return {
      empty: finish,
      add(_, batch) {
        scorer.load(batch);
        for (let c = 0; c < batch.clusters; c++) {
          const owner = ownerOf(batch, c);
          scorer.focus(c);
          deletion.delete(scorer.whole(), holds(unseen, owner) ? -1 : 1);
          influence.add(influenceScore(deletion));
          influence.endCluster(owner);
          if (withRows) eachRowScore(scorer, batch.starts[c + 1] - batch.starts[c], deletion.p, addRow);
          rows.endCluster(owner);
        }
      },
      seal: (state) => void Object.assign(state, finish()),
    };
  },
  (a, b) => ({ influence: mergeExtremes(a.influence, b.influence), rows: mergeExtremes(a.rows, b.rows) }),
);

/** The model's own p-value for each of a few clusters, by the number of its first row. */
export const pValuePass = definePass<
  { setup: JudgingSetup; owners: Set<number>; unseen: Float64Array },
  [owner: number, pValue: number][]
>(
  "audit-p-values",
  ({ setup, owners, unseen }, design) => ({
    empty: () => [],
    add(found, batch) {
      for (let c = 0; c < batch.clusters; c++) {
        const owner = ownerOf(batch, c);
        if (!owners.has(owner)) continue;
        const assessor = new Assessor(setup, design, holds(unseen, owner) ? unseen : undefined);
        assessor.each(batch.loaded.single(batch, c), () => found.push([owner, assessor.pValue()]));
      }
    },
  }),
  (a, b) => a.concat(b),
);
