import type { ClusterBatch } from "../dataset/loaded-piece.js";
import { definePass } from "../dataset/pass.js";
import { room } from "../numerics/buffers.js";
import { addScaled } from "../numerics/dense.js";
import { compressed } from "./columns.js";
import { ExtremesBuilder, mergeExtremes, type Extremes } from "./extremes.js";
import { eachPart, type Part } from "./parts.js";
import { mergeSums, PeriodSummer, type PeriodSums } from "./period-sums.js";
import { Residuals, type View } from "./residuals.js";
import { KEPT, ownerOf, RowStatus, UNUSABLE, type Overview } from "./row-status.js";

/** A row whose z-score is beyond this is gross. A period with many such rows is a finding, whatever its level. */
const GROSS = 5;

/** What one view shows. */
export interface ViewScores {
  /** The z-scores of rows given their clusters, and of clusters' levels: first too high, then too low. */
  rows: Extremes[];
  levels: Extremes[];
  steps: Extremes;
  /** The z-scores of clusters' rows in one period, together. */
  parts: Extremes;
  /** By period: its rows' z-scores, compressed so that no one row decides; how many are gross; and in how many clusters. */
  periods: PeriodSums;
  gross: Float64Array;
  spoilt: Float64Array;
}

/** In the order of a scorer's tests. */
export const viewFloors = ({ rows, levels, steps, parts }: ViewScores): number[] =>
  [...rows, ...levels, steps, parts].map(({ floor }) => floor);

class ViewScorer {
  private readonly residuals: Residuals;
  /** Rows too high and too low, levels too high and too low, steps, and parts. */
  private readonly tests: ExtremesBuilder[];
  private readonly periods: PeriodSummer;
  private readonly spoilt: Float64Array;
  private readonly gross: Float64Array;
  /** The z-scores of the batch's kept rows, and NaN for the others. */
  private scores: Float64Array = new Float64Array(0);

  constructor(view: View, { clusters, calendar }: Overview, floors: number[] = []) {
    this.residuals = new Residuals(view);
    this.tests = Array.from({ length: 6 }, (_, test) => new ExtremesBuilder(clusters, floors[test]));
    this.periods = new PeriodSummer(calendar.starts.length);
    this.spoilt = new Float64Array(calendar.starts.length);
    this.gross = new Float64Array(calendar.starts.length);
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
      this.addRows(starts[c], starts[c + 1], rowStatus);
      if (residuals.cluster.rows === 0) continue;
      residuals.measureLevel();
      tests[2].add(residuals.score(between));
      tests[3].add(-residuals.score(between));
      if (time) residuals.eachSplit(starts[c], starts[c + 1], rowStatus.status, time, addStep);
      eachPart(this.scores, rowStatus.periods, starts[c], starts[c + 1], addPart);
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
      periods: this.periods.sums,
      gross: this.gross,
      spoilt: this.spoilt,
    };
  }

  private addRows(from: number, to: number, { status, periods }: RowStatus): void {
    const { residuals, tests } = this;
    // A cluster that lies in one period would take that period's fault for its own level.
    let isInOnePeriod = to - from > 1;
    for (let row = from + 1; row < to && isInOnePeriod; row++) isInOnePeriod = periods[row] === periods[from];
    for (let row = from, lastSpoilt = -1; row < to; row++) {
      if (status[row] === UNUSABLE || residuals.weights[row] === 0) continue;
      residuals.measureRow(row, status[row] === KEPT);
      let score = residuals.score();
      if (status[row] === KEPT && residuals.cluster.rows > 1) {
        tests[0].add(score);
        tests[1].add(-score);
        this.scores[row] = score;
      }
      if (periods[row] < 0 || !Number.isFinite(score)) continue;
      if (isInOnePeriod) {
        residuals.measureAlone(row);
        score = residuals.score();
      }
      this.periods.add(periods[row], compressed(score));
      if (Math.abs(score) <= GROSS) continue;
      this.gross[periods[row]]++;
      if (periods[row] !== lastSpoilt) this.spoilt[(lastSpoilt = periods[row])]++;
    }
    this.periods.endPart();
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
      periods: mergeSums(view.periods, b[i].periods),
      gross: addScaled(view.gross, b[i].gross),
      spoilt: addScaled(view.spoilt, b[i].spoilt),
    })),
);
