import type { ClusterBatch } from "../dataset/loaded-piece.js";
import { definePass } from "../dataset/pass.js";
import { holds } from "../numerics/buffers.js";
import { addScaled } from "../numerics/dense.js";
import { periodFinder, type Grid } from "../time/grid.js";
import { emptyDraw, enter, lotOf, mergeDraws, settled, spread, thinned, type Draw } from "./sampling.js";

/** A row as the input stores it. `values` are those of the request's `variables`. */
export interface StoredRow {
  row: number;
  cluster: string;
  /** NaN without a time. */
  time: number;
  values: number[];
}

export interface StoredRequest {
  grid?: Grid;
  variables: number[];
  /** The numbers of the suspect rows, ascending, of each finding to draw: by cluster's key, and by period's position. */
  clusters: Map<string, Float64Array>;
  periods: Map<number, Float64Array>;
  /** The keys of all flagged clusters, none of which is a peer. */
  flagged: Set<string>;
  /** The most to keep: of a finding's suspect rows and of its others, of peers, of a peer's rows, and of a period's. */
  most: { findingRows: number; peers: number; peerRows: number; periodRows: number };
}

type DrawnRow = StoredRow & { lot: number };

export interface Stored {
  clusters: Map<string, { suspect: StoredRow[]; sound: StoredRow[]; rows: number }>;
  /** A sample of each flagged period's suspect rows. */
  periods: Map<number, Draw<DrawnRow>>;
  peers: Draw<{ lot: number; rows: StoredRow[] }>;
  /** By period: the number of rows, and a sample of their values. */
  counts: Float64Array;
  samples: Draw<{ lot: number; values: number[] }>[];
}

/** Gets the stored values that an audit's plots need: of the findings, of some peers, and of every period. */
export const storedPass = definePass<StoredRequest, Stored>(
  "report-stored-values",
  ({ grid, variables, clusters, periods, flagged, most }) => {
    const [periodOf, starts] = [periodFinder(grid), grid?.starts ?? []];
    const valuesOf = ({ loaded, firstRow }: ClusterBatch, row: number): number[] =>
      variables.map((variable) => loaded.values[variable][firstRow + row]);
    const storedRow = (batch: ClusterBatch, c: number, row: number): StoredRow => ({
      row: batch.loaded.rowNumbers[batch.firstRow + row],
      cluster: batch.loaded.key(batch.firstCluster + c),
      time: batch.time?.[row] ?? NaN,
      values: valuesOf(batch, row),
    });

    function addCluster(state: Stored, batch: ClusterBatch, c: number, numbers: Float64Array): void {
      const [first, count] = [batch.starts[c], batch.starts[c + 1] - batch.starts[c]];
      const lot = lotOf(numbers[first]);
      if (clusters.size === 0 && lot >= state.peers.bar) return;
      const key = batch.loaded.key(batch.firstCluster + c);
      const suspects = clusters.get(key);
      if (suspects) {
        const [suspect, sound]: number[][] = [[], []];
        for (let row = first; row < first + count; row++) (holds(suspects, numbers[row]) ? suspect : sound).push(row);
        const kept = (rows: number[]): StoredRow[] =>
          thinned(rows, most.findingRows).map((row) => storedRow(batch, c, row));
        state.clusters.set(key, { suspect: kept(suspect), sound: kept(sound), rows: count });
      } else if (lot < state.peers.bar && !flagged.has(key))
        enter(state.peers, { lot, rows: spread(count, most.peerRows).map((i) => storedRow(batch, c, first + i)) });
    }

    function addToPeriods(state: Stored, batch: ClusterBatch, c: number, numbers: Float64Array): void {
      for (let row = batch.starts[c]; row < batch.starts[c + 1]; row++) {
        const period = periodOf(batch.time?.[row] ?? NaN, numbers[row]);
        if (period < 0) continue;
        state.counts[period]++;
        const lot = lotOf(numbers[row]);
        if (lot < state.samples[period].bar) enter(state.samples[period], { lot, values: valuesOf(batch, row) });
        for (const [first, suspects] of periods) {
          const draw = state.periods.get(first);
          if (first <= period && draw && lot < draw.bar && holds(suspects, numbers[row]))
            enter(draw, { lot, ...storedRow(batch, c, row) });
        }
      }
    }

    return {
      ignoresMatrix: true,
      empty: () => ({
        clusters: new Map(),
        periods: new Map([...periods.keys()].map((period) => [period, emptyDraw(most.findingRows)])),
        peers: emptyDraw(most.peers),
        counts: new Float64Array(starts.length),
        samples: Array.from(starts, () => emptyDraw(most.periodRows)),
      }),
      add(state, batch) {
        const numbers = batch.loaded.rowNumbers.subarray(batch.firstRow);
        for (let c = 0; c < batch.clusters; c++) {
          addCluster(state, batch, c, numbers);
          if (starts.length > 0) addToPeriods(state, batch, c, numbers);
        }
      },
      seal(state) {
        for (const draw of [state.peers, ...state.periods.values(), ...state.samples]) settled<{ lot: number }>(draw);
      },
    };
  },
  (a, b) => ({
    clusters: new Map([...a.clusters, ...b.clusters]),
    periods: new Map(
      [...a.periods].map(([period, draw]) => [period, mergeDraws(draw, b.periods.get(period) ?? emptyDraw(0))]),
    ),
    peers: mergeDraws(a.peers, b.peers),
    counts: addScaled(a.counts, b.counts),
    samples: a.samples.map((draw, period) => mergeDraws(draw, b.samples[period])),
  }),
);
