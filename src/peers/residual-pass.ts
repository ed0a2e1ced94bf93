import type { ClusterBatch } from "../dataset/loaded-piece.js";
import { definePass } from "../dataset/pass.js";
import { room } from "../numerics/buffers.js";
import { ExtremesBuilder, GROSS_SCORE, mergeExtremes, type Extremes } from "./extremes.js";
import { eachPart, type Part } from "./parts.js";
import { Residuals, type View } from "./residuals.js";
import { ALL_ELSE, KEPT, leftToPeers, NOTHING_ELSE, ownerOf, RowStatus, type Overview } from "./row-status.js";

/** What one view shows. */
export interface ViewScores {
  /** The z-scores of rows given their clusters, and of clusters' levels: first too high, then too low. */
  rows: Extremes[];
  levels: Extremes[];
  steps: Extremes;
  /** The z-scores of clusters' rows in one period, together. */
  parts: Extremes;
}

/** In the order of a scorer's tests. */
export const viewFloors = ({ rows, levels, steps, parts }: ViewScores): number[] =>
  [...rows, ...levels, steps, parts].map(({ floor }) => floor);

class ViewScorer {
  private readonly residuals: Residuals;
  /** Rows too high and too low, levels too high and too low, steps, and parts. */
  private readonly tests: ExtremesBuilder[];
  /** The z-scores of the batch's kept rows, and NaN for the others. */
  private scores: Float64Array = new Float64Array(0);

  constructor(
    view: View,
    private readonly overview: Overview,
    floors: number[] = [],
  ) {
    this.residuals = new Residuals(view);
    this.tests = Array.from(
      { length: 6 },
      (_, test) => new ExtremesBuilder(overview.clusters, floors[test], GROSS_SCORE),
    );
  }

  add(batch: ClusterBatch, rowStatus: RowStatus): void {
    const { residuals, tests } = this;
    const { between, drift, part } = residuals.load(batch).view.spread;
    const { starts, time } = batch;
    const addStep = (): void => tests[4].add(Math.abs(residuals.score(drift)));
    const addPart = ({ middle, variance }: Part): void => tests[5].add(Math.abs(middle) / Math.sqrt(variance + part));
    this.scores = room(this.scores, batch.rows).fill(NaN, 0, batch.rows);
    for (let c = 0; c < batch.clusters; c++) {
      residuals.focus(starts[c], starts[c + 1], rowStatus.status);
      if (residuals.cluster.rows === 0) continue;
      const left = leftToPeers(this.overview, batch, c);
      // Where each row is its own cluster, its level is all there is to it.
      if (left === NOTHING_ELSE && batch.loaded.design.cluster === undefined) continue;
      if (left !== NOTHING_ELSE && residuals.cluster.rows > 1) this.addRows(starts[c], starts[c + 1], rowStatus);
      residuals.measureLevel();
      tests[2].add(residuals.score(between));
      tests[3].add(-residuals.score(between));
      if (time && left === ALL_ELSE) residuals.eachSplit(starts[c], starts[c + 1], rowStatus.status, time, addStep);
      if (left === ALL_ELSE) eachPart(this.scores, rowStatus.periods, starts[c], starts[c + 1], addPart);
      for (let test = 0, owner = ownerOf(batch, c); test < tests.length; test++) tests[test].endCluster(owner);
    }
  }

  finish(): ViewScores {
    const all = this.tests.map((test) => test.finish());
    return {
      rows: all.slice(0, 2),
      levels: all.slice(2, 4),
      steps: all[4],
      parts: all[5],
    };
  }

  private addRows(from: number, to: number, { status }: RowStatus): void {
    const { residuals, tests } = this;
    for (let row = from; row < to; row++) {
      if (status[row] !== KEPT || residuals.weights[row] === 0) continue;
      residuals.measureRow(row, true);
      const score = (this.scores[row] = residuals.score());
      tests[0].add(score);
      tests[1].add(-score);
    }
  }
}

const mergeEach = (a: Extremes[], b: Extremes[]): Extremes[] => a.map((extremes, i) => mergeExtremes(extremes, b[i]));

export const residualPass = definePass<{ overview: Overview; views: View[]; floors?: number[][] }, ViewScores[]>(
  "audit-residuals",
  ({ overview, views, floors }) => {
    const scorers = views.map((view, i) => new ViewScorer(view, overview, floors?.[i]));
    const rowStatus = new RowStatus(overview);
    return {
      empty: () => [],
      add(_, batch) {
        rowStatus.load(batch);
        for (const scorer of scorers) scorer.add(batch, rowStatus);
      },
      seal: (state) => void state.push(...scorers.map((scorer) => scorer.finish())),
    };
  },
  (a, b) =>
    a.map((view, i) => ({
      rows: mergeEach(view.rows, b[i].rows),
      levels: mergeEach(view.levels, b[i].levels),
      steps: mergeExtremes(view.steps, b[i].steps),
      parts: mergeExtremes(view.parts, b[i].parts),
    })),
);
