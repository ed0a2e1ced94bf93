import { definePass } from "../dataset/pass.js";
import { room } from "../numerics/buffers.js";
import { ColumnScorer, type ColumnScores } from "./column-scorer.js";
import { type AuditedColumn } from "./columns.js";
import { storedResponse } from "./explain/stored-response.js";
import { ExtremesBuilder, mergeExtremes, type Extremes } from "./extremes.js";
import { Repeats, repeatScore } from "./repeats.js";
import { KEPT, leftToPeers, NOTHING_ELSE, ownerOf, RowStatus, UNUSABLE, type Overview } from "./row-status.js";

export interface ValueRequest {
  overview: Overview;
  columns: AuditedColumn[];
  usualRepeats: number;
  floors?: ValueFloors;
}

interface ValueFloors {
  columns: number[][];
  repeats: number;
}

/** What the stored values show without any model. */
export interface ValueScores {
  columns: ColumnScores[];
  repeats: Extremes;
  /** The clusters that have an impossible row that is not set aside. */
  impossibleOwners: number[];
}

export const valueFloors = ({ columns, repeats }: ValueScores): ValueFloors => ({
  columns: columns.map(({ high, low, own }) => [high.floor, low.floor, own.floor]),
  repeats: repeats.floor,
});

export const valuePass = definePass<ValueRequest, ValueScores>(
  "audit-values",
  ({ overview, columns, usualRepeats, floors }) => {
    const scorers = columns.map((column, j) => new ColumnScorer(column, overview, floors?.columns[j]));
    const [rowStatus, repeats, repeaters] = [
      new RowStatus(overview),
      new Repeats(),
      new ExtremesBuilder(overview.clusters, floors?.repeats),
    ];
    let mask: Float64Array = new Float64Array(0);
    return {
      ignoresMatrix: true,
      empty: () => ({
        columns: [],
        repeats: repeaters.finish(),
        impossibleOwners: [],
      }),
      add(state, batch) {
        const { status } = rowStatus.load(batch);
        const isCopy = repeats.load(batch, status);
        const responses = batch.loaded.values[storedResponse(batch.loaded.design.plan, 0).variable];
        mask = room(mask, batch.rows);
        for (let row = 0; row < batch.rows; row++) mask[row] = status[row] === KEPT ? 0 : NaN;
        for (const scorer of scorers) scorer.add(batch, rowStatus, mask);
        for (let c = 0; c < batch.clusters; c++) {
          let rows = 0;
          let copies = 0;
          let hasImpossible = false;
          const isSeries = leftToPeers(overview, batch, c) === NOTHING_ELSE;
          for (let row = batch.starts[c]; row < batch.starts[c + 1]; row++) {
            if (status[row] === KEPT) {
              rows++;
              copies += isCopy[row];
            }
            // Whether a zero is wrong is for its series to say, though a logarithm cannot take it.
            hasImpossible ||= status[row] === UNUSABLE && !(isSeries && responses[batch.firstRow + row] === 0);
          }
          if (hasImpossible) state.impossibleOwners.push(ownerOf(batch, c));
          if (isSeries) continue;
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
    columns: a.columns.map(({ high, low, own }, j) => ({
      high: mergeExtremes(high, b.columns[j].high),
      low: mergeExtremes(low, b.columns[j].low),
      own: mergeExtremes(own, b.columns[j].own),
    })),
    repeats: mergeExtremes(a.repeats, b.repeats),
    impossibleOwners: a.impossibleOwners.concat(b.impossibleOwners),
  }),
);
