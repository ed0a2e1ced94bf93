import type { ClusterBatch } from "../dataset/loaded-piece.js";
import { definePass } from "../dataset/pass.js";
import { addScaled } from "../numerics/dense.js";
import { compressed } from "./columns.js";
import { ExtremesBuilder, mergeExtremes, type Extremes } from "./extremes.js";
import { Residuals, type View } from "./residuals.js";
import { KEPT, ownerOf, RowStatus, UNUSABLE, type Overview } from "./row-status.js";
import { addToSums, emptySums, mergeSums, type PeriodSums } from "./value-pass.js";

/** A row whose z-score is beyond this is gross. A period with many such rows is a finding, whatever its level. */
const GROSS = 5;

/** What one view shows. */
export interface ViewScores {
  /** The z-scores of rows given their clusters, and of clusters' levels: first too high, then too low. */
  rows: Extremes[];
  levels: Extremes[];
  steps: Extremes;
  /** By period: its rows' z-scores, compressed so that no one row decides; and how many are gross. */
  periods: PeriodSums;
  gross: Float64Array;
}

class ViewScorer {
  private readonly residuals: Residuals;
  /** Rows too high and too low, levels too high and too low, and steps. */
  private readonly tests: ExtremesBuilder[];
  private readonly periods: PeriodSums;
  private readonly gross: Float64Array;

  constructor(view: View, { clusters, calendar }: Overview) {
    this.residuals = new Residuals(view);
    this.tests = Array.from({ length: 5 }, () => new ExtremesBuilder(clusters));
    this.periods = emptySums(calendar.starts.length);
    this.gross = new Float64Array(calendar.starts.length);
  }

  add(batch: ClusterBatch, rowStatus: RowStatus): void {
    const { residuals, tests } = this;
    const { between, drift } = residuals.load(batch).view.spread;
    const { starts, time } = batch;
    const addStep = (): void => tests[4].add(Math.abs(residuals.score(drift)));
    for (let c = 0; c < batch.clusters; c++) {
      residuals.focus(starts[c], starts[c + 1], rowStatus.status);
      this.addRows(starts[c], starts[c + 1], rowStatus);
      if (residuals.cluster.rows === 0) continue;
      residuals.measureLevel();
      tests[2].add(residuals.score(between));
      tests[3].add(-residuals.score(between));
      if (time) residuals.eachSplit(starts[c], starts[c + 1], rowStatus.status, time, addStep);
      for (let test = 0, owner = ownerOf(batch, c); test < tests.length; test++) tests[test].endCluster(owner);
    }
  }

  finish(): ViewScores {
    const all = this.tests.map((test) => test.finish());
    return { rows: all.slice(0, 2), levels: all.slice(2, 4), steps: all[4], periods: this.periods, gross: this.gross };
  }

  private addRows(from: number, to: number, { status, periods }: RowStatus): void {
    const { residuals, tests } = this;
    for (let row = from; row < to; row++) {
      if (status[row] === UNUSABLE || residuals.weights[row] === 0) continue;
      residuals.measureRow(row, status[row] === KEPT);
      const score = residuals.score();
      if (status[row] === KEPT && residuals.cluster.rows > 1) {
        tests[0].add(score);
        tests[1].add(-score);
      }
      if (periods[row] < 0 || !Number.isFinite(score)) continue;
      addToSums(this.periods, periods[row], compressed(score));
      if (Math.abs(score) > GROSS) this.gross[periods[row]]++;
    }
  }
}

const mergeEach = (a: Extremes[], b: Extremes[]): Extremes[] => a.map((extremes, i) => mergeExtremes(extremes, b[i]));

export const residualPass = definePass<{ overview: Overview; views: View[] }, ViewScores[]>(
  "audit-residuals",
  ({ overview, views }) => {
    const scorers = views.map((view) => new ViewScorer(view, overview));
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
      periods: mergeSums(view.periods, b[i].periods),
      gross: addScaled(view.gross, b[i].gross),
    })),
);
