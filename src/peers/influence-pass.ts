import { definePass } from "../dataset/pass.js";
import { Deleter } from "../deletion/deleter.js";
import { Deletion } from "../deletion/deletion.js";
import type { DeletionSetup } from "../deletion/setup.js";
import type { Scorer } from "../models/model.js";
import { holds, room } from "../numerics/buffers.js";
import { dot } from "../numerics/dense.js";
import { scoreClusters, type ClusteredRows } from "../numerics/simd/clusters.js";
import { Assessor, type JudgingSetup } from "../scoring/assessor.js";
import { ExtremesBuilder, mergeExtremes, type Extremes } from "./extremes.js";
import { ALL_ELSE, leftToPeers, ownerOf, type Overview } from "./row-status.js";

interface InfluenceRequest {
  setup: DeletionSetup;
  overview: Overview;
  /** The numbers of this piece's rows whose clusters the fit has not seen, ascending. */
  unseen: Float64Array;
  /** Whether to score rows too. */
  withRows: boolean;
  /** Of the influence scores, and of the rows'. */
  floors?: number[];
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

/** Bounds the influence scores of clusters that the fit has seen, from their scores f and leverages h alone. */
class ScoreBounds {
  private scores: Float64Array = new Float64Array(0);
  /** Two for each cluster: its leverage, and the sum of its squared residuals. */
  private squares: Float64Array = new Float64Array(0);

  constructor(private readonly deletion: Deletion) {}

  load(wholes: ClusteredRows): void {
    this.scores = room(this.scores, wholes.clusters * this.deletion.score.length);
    this.squares = room(this.squares, 2 * wholes.clusters);
    scoreClusters(wholes, this.deletion.p, this.scores, this.squares);
  }

  /** The distance is at most |f|² / (1 - h)², and a response has from 1 to min(rows, p) degrees of freedom. */
  highestScore(cluster: number, rows: number): number {
    const { p, responses, score } = this.deletion;
    const [leverage, at] = [this.squares[2 * cluster], cluster * score.length];
    if (!(leverage < 0.5)) return Infinity;
    const ratio = dot(this.scores, at, this.scores, at, score.length) / (1 - leverage) ** 2 / (responses * leverage);
    if (ratio <= 1) return 0;
    return Math.sqrt(responses * Math.min(rows, p) * (ratio - 1 - Math.log(ratio))) + Math.sqrt(2 / 9) + 1e-9;
  }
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
  ({ setup, overview, unseen, withRows, floors = [] }, design) => {
    const {
      unit: { scorer },
      deletion,
    } = new Deleter(setup, design);
    const [influence, rows] = [0, 1].map((test) => new ExtremesBuilder(overview.clusters, floors[test]));
    const addRow = (score: number): void => rows.add(Math.abs(score));
    const finish = (): { influence: Extremes; rows: Extremes } => ({
      influence: influence.finish(),
      rows: rows.finish(),
    });
    const bounds = new ScoreBounds(deletion);
    return {
      empty: finish,
      add(_, batch) {
        scorer.load(batch);
        const wholes = deletion.projector ? undefined : scorer.wholes?.();
        if (wholes) bounds.load(wholes);
        for (let c = 0; c < batch.clusters; c++) {
          if (leftToPeers(overview, batch, c) !== ALL_ELSE) continue;
          const [owner, size] = [ownerOf(batch, c), batch.starts[c + 1] - batch.starts[c]];
          const isUnseen = holds(unseen, owner);
          const isUnderFloor = wholes && !isUnseen && bounds.highestScore(c, size) < influence.floor;
          if (withRows || !isUnderFloor) scorer.focus(c);
          if (isUnderFloor) influence.passOver(1);
          else {
            deletion.delete(scorer.whole(), isUnseen ? -1 : 1);
            influence.add(influenceScore(deletion));
            influence.endCluster(owner);
          }
          if (withRows) eachRowScore(scorer, size, deletion.p, addRow);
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
