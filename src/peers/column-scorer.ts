import type { ClusterBatch } from "../dataset/loaded-piece.js";
import { room } from "../numerics/buffers.js";
import { clusterRanges, compressColumn } from "../numerics/simd/ranges.js";
import { compressed, type AuditedColumn } from "./columns.js";
import { ExtremesBuilder, type Extremes } from "./extremes.js";
import { KEPT, ownerOf, type Overview, type RowStatus } from "./row-status.js";

/** Of one column: the highest values, the lowest, and the furthest from the rest of their cluster. */
export interface ColumnScores {
  high: Extremes;
  low: Extremes;
  own: Extremes;
}

/** The kernels round otherwise than `compressed` does, by far less than this. */
const ROUNDING = 1e-9;

/** Scores one column's stored values. A cluster's range shows whether any of its rows can be among the extremes. */
export class ColumnScorer {
  private readonly high: ExtremesBuilder;
  private readonly low: ExtremesBuilder;
  private readonly own: ExtremesBuilder;
  private scaled: Float64Array = new Float64Array(0);
  private ranges: Float64Array = new Float64Array(0);

  /** `floors` are those of the high, the low and the own scores. */
  constructor(
    private readonly column: AuditedColumn,
    { clusters }: Overview,
    floors: number[] = [],
  ) {
    [this.high, this.low, this.own] = [0, 1, 2].map((test) => new ExtremesBuilder(clusters, floors[test]));
  }

  /** `mask` is zero for the kept rows, and NaN for the others. */
  add(batch: ClusterBatch, rowStatus: RowStatus, mask: Float64Array): void {
    const { high, low, own, column } = this;
    const { clusters, rows, loaded, firstRow } = batch;
    const values = loaded.values[column.variable].subarray(firstRow, firstRow + rows);
    compressColumn(values, column.unit, (this.scaled = room(this.scaled, rows)));
    if (clusters === 1) return this.addRows(batch, 0, values, rowStatus.status);
    const ranges = (this.ranges = room(this.ranges, 4 * clusters));
    clusterRanges(this.scaled, mask, batch, ranges);
    for (let c = 0; c < clusters; c++) {
      const count = ranges[4 * c];
      const sum = ranges[4 * c + 1];
      const least = ranges[4 * c + 2];
      const greatest = ranges[4 * c + 3];
      const furthest = Math.max(count * greatest - sum, sum - count * least) / (count - 1);
      if (
        greatest + ROUNDING > high.floor ||
        ROUNDING - least > low.floor ||
        (count > 2 && furthest + ROUNDING > own.floor)
      )
        this.addRows(batch, c, values, rowStatus.status);
      else {
        high.passOver(count);
        low.passOver(count);
        own.passOver(count > 2 ? count : 0);
      }
    }
  }

  finish(): ColumnScores {
    return { high: this.high.finish(), low: this.low.finish(), own: this.own.finish() };
  }

  private addRows(batch: ClusterBatch, cluster: number, values: Float64Array, status: Uint8Array): void {
    const { high, low, own, scaled, column } = this;
    const [from, to] = [batch.starts[cluster], batch.starts[cluster + 1]];
    let count = 0;
    let sum = 0;
    for (let row = from; row < to; row++) {
      const value = compressed(values[row] / column.unit);
      scaled[row] = status[row] === KEPT && Number.isFinite(value) ? value : NaN;
      if (scaled[row] !== scaled[row]) continue;
      count++;
      sum += value;
      high.add(value);
      low.add(-value);
    }
    for (let row = from; count > 2 && row < to; row++)
      if (scaled[row] === scaled[row]) own.add(Math.abs(scaled[row] - (sum - scaled[row]) / (count - 1)));
    const owner = ownerOf(batch, cluster);
    high.endCluster(owner);
    low.endCluster(owner);
    own.endCluster(owner);
  }
}
