import type { ClusterBatch } from "../dataset/loaded-piece.js";
import { definePass } from "../dataset/pass.js";
import { room } from "../numerics/buffers.js";
import { addScaled } from "../numerics/dense.js";
import { compressed, type AuditedColumn } from "./columns.js";
import { ExtremesBuilder, mergeExtremes, type Extremes } from "./extremes.js";
import { mergeSums, PeriodSummer, type PeriodSums } from "./period-sums.js";
import { Repeats, repeatScore } from "./repeats.js";
import { KEPT, ownerOf, RowStatus, UNUSABLE, type Overview } from "./row-status.js";

export interface ValueRequest {
  overview: Overview;
  columns: AuditedColumn[];
  usualRepeats: number;
}

/** What the stored values show without any model. */
export interface ValueScores {
  /** By column: the highest values, the lowest, and the furthest from the rest of their cluster; and sizes by period. */
  columns: { high: Extremes; low: Extremes; own: Extremes; sizes: PeriodSums }[];
  repeats: Extremes;
  /** The clusters that have an impossible row outside the periods that are set aside. */
  impossibleOwners: number[];
  /** By period. */
  rows: Float64Array;
  copies: Float64Array;
  impossible: Float64Array;
}

class ColumnScorer {
  private readonly high: ExtremesBuilder;
  private readonly low: ExtremesBuilder;
  private readonly own: ExtremesBuilder;
  private readonly sizes: PeriodSummer;
  private scaled: Float64Array = new Float64Array(0);

  constructor(
    private readonly column: AuditedColumn,
    { clusters, calendar }: Overview,
  ) {
    [this.high, this.low, this.own] = [0, 1, 2].map(() => new ExtremesBuilder(clusters));
    this.sizes = new PeriodSummer(calendar.starts.length);
  }

  add(batch: ClusterBatch, { status, periods }: RowStatus): void {
    const { high, low, own, sizes, column } = this;
    const { starts, rows, loaded, firstRow } = batch;
    const values = loaded.values[column.variable];
    const scaled = (this.scaled = room(this.scaled, rows));
    for (let c = 0; c < batch.clusters; c++) {
      let count = 0;
      let sum = 0;
      for (let row = starts[c]; row < starts[c + 1]; row++) {
        const value = compressed(values[firstRow + row] / column.unit);
        const isUsable = status[row] !== UNUSABLE && Number.isFinite(value);
        if (isUsable && periods[row] >= 0) sizes.add(periods[row], Math.abs(value));
        scaled[row] = isUsable && status[row] === KEPT ? value : NaN;
        if (scaled[row] !== scaled[row]) continue;
        count++;
        sum += scaled[row];
        high.add(scaled[row]);
        low.add(-scaled[row]);
      }
      for (let row = starts[c]; count > 2 && row < starts[c + 1]; row++)
        if (scaled[row] === scaled[row]) own.add(Math.abs(scaled[row] - (sum - scaled[row]) / (count - 1)));
      const owner = ownerOf(batch, c);
      sizes.endPart();
      high.endCluster(owner);
      low.endCluster(owner);
      own.endCluster(owner);
    }
  }

  finish(): ValueScores["columns"][number] {
    return { high: this.high.finish(), low: this.low.finish(), own: this.own.finish(), sizes: this.sizes.sums };
  }
}

export const valuePass = definePass<ValueRequest, ValueScores>(
  "audit-values",
  ({ overview, columns, usualRepeats }) => {
    const scorers = columns.map((column) => new ColumnScorer(column, overview));
    const [rowStatus, repeats, repeaters] = [
      new RowStatus(overview),
      new Repeats(),
      new ExtremesBuilder(overview.clusters),
    ];
    const byPeriod = (): Float64Array => new Float64Array(overview.calendar.starts.length);
    return {
      ignoresMatrix: true,
      empty: () => ({
        columns: [],
        repeats: repeaters.finish(),
        impossibleOwners: [],
        rows: byPeriod(),
        copies: byPeriod(),
        impossible: byPeriod(),
      }),
      add(state, batch) {
        const { status, periods } = rowStatus.load(batch);
        const isCopy = repeats.load(batch, status);
        for (const scorer of scorers) scorer.add(batch, rowStatus);
        for (let c = 0; c < batch.clusters; c++) {
          let rows = 0;
          let copies = 0;
          let hasImpossible = false;
          for (let row = batch.starts[c]; row < batch.starts[c + 1]; row++) {
            if (status[row] === KEPT) {
              rows++;
              copies += isCopy[row];
            }
            hasImpossible ||= status[row] === UNUSABLE && overview.isAside[periods[row]] !== 1;
            if (periods[row] < 0) continue;
            state.rows[periods[row]]++;
            state.copies[periods[row]] += isCopy[row];
            if (status[row] === UNUSABLE) state.impossible[periods[row]]++;
          }
          if (hasImpossible) state.impossibleOwners.push(ownerOf(batch, c));
          repeaters.add(repeatScore(copies, rows, usualRepeats));
          repeaters.endCluster(ownerOf(batch, c));
        }
      },
      seal(state) {
        state.columns = scorers.map((scorer) => scorer.finish());
        state.repeats = repeaters.finish();
      },
    };
  },
  (a, b) => ({
    columns: a.columns.map(({ high, low, own, sizes }, j) => ({
      high: mergeExtremes(high, b.columns[j].high),
      low: mergeExtremes(low, b.columns[j].low),
      own: mergeExtremes(own, b.columns[j].own),
      sizes: mergeSums(sizes, b.columns[j].sizes),
    })),
    repeats: mergeExtremes(a.repeats, b.repeats),
    impossibleOwners: a.impossibleOwners.concat(b.impossibleOwners),
    rows: addScaled(a.rows, b.rows),
    copies: addScaled(a.copies, b.copies),
    impossible: addScaled(a.impossible, b.impossible),
  }),
);
