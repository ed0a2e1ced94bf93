import { sizeOf, type ClusterBatch } from "../dataset/loaded-piece.js";
import type { Contribution, Scorer } from "../models/model.js";
import { room } from "../numerics/buffers.js";

/**
 * A cursor on the current unit: some or all of the rows of one cluster of a batch. Copy what must outlast its next
 * move.
 */
export class Unit {
  batch!: ClusterBatch;
  /** The cluster's position in the batch, and the unit's among the cluster's units. */
  cluster = 0;
  part = 0;
  size = 0;
  /** The first `size` are the unit's rows, ascending and counted from the cluster's first. Null for a whole cluster. */
  rows: Int32Array | null = null;
  private order: Int32Array = new Int32Array(0);
  private starts: Int32Array = new Int32Array(0);
  private chosen: Int32Array = new Int32Array(1);
  private parts = 0;

  constructor(readonly scorer: Scorer) {}

  load(batch: ClusterBatch): void {
    this.batch = batch;
    this.scorer.load(batch);
  }

  /** Moves to a cluster, and returns its number of units. */
  focus(cluster: number): number {
    const { loaded, starts, firstRow } = this.batch;
    const { unit } = loaded.design;
    const size = starts[cluster + 1] - starts[cluster];
    this.cluster = cluster;
    this.scorer.focus(cluster);
    if (typeof unit !== "number") return (this.parts = unit === "row" ? size : 1);
    const { codes } = loaded.labels(unit);
    const first = firstRow + starts[cluster];
    const order = (this.order = room(this.order, size));
    let isSorted = true;
    for (let i = 0; i < size; i++) {
      order[i] = i;
      if (i > 0 && codes[first + i] < codes[first + i - 1]) isSorted = false;
    }
    if (!isSorted) order.subarray(0, size).sort((a, b) => codes[first + a] - codes[first + b] || a - b);
    this.starts = room(this.starts, size + 1);
    this.parts = 0;
    for (let i = 0; i < size; i++)
      if (i === 0 || codes[first + order[i]] !== codes[first + order[i - 1]]) this.starts[this.parts++] = i;
    this.starts[this.parts] = size;
    return this.parts;
  }

  /** Moves to one of the cluster's units. */
  select(part: number): Contribution {
    this.part = part;
    if (this.parts === 1) {
      this.rows = null;
      this.size = this.batch.starts[this.cluster + 1] - this.batch.starts[this.cluster];
      return this.scorer.whole();
    }
    const byRow = this.batch.loaded.design.unit === "row";
    this.size = byRow ? 1 : this.starts[part + 1] - this.starts[part];
    const rows = (this.rows = this.chosen = room(this.chosen, this.size));
    for (let i = 0; i < this.size; i++) rows[i] = byRow ? part : this.order[this.starts[part] + i];
    return this.scorer.part(rows, this.size);
  }

  /** The unit's i-th row, counted from the cluster's first. */
  row(i: number): number {
    return this.rows ? this.rows[i] : i;
  }

  /** The 1-based number in the input of a row of the cluster. */
  rowNumber(row: number): number {
    const { loaded, firstRow, starts } = this.batch;
    return loaded.rowNumbers[firstRow + starts[this.cluster] + row];
  }

  /** The number of input rows in the unit, which can exceed `size` if its rows are condensed. */
  rowCount(): number {
    return sizeOf(this.batch, this.size, (i) => this.batch.starts[this.cluster] + this.row(i));
  }

  /** The numbers of the unit's rows, ascending. */
  rowNumbers(): Float64Array {
    return new Float64Array(this.size).map((_, i) => this.rowNumber(this.row(i))).sort();
  }

  lowestRowNumber(): number {
    let lowest = Infinity;
    for (let i = 0; i < this.size; i++) lowest = Math.min(lowest, this.rowNumber(this.row(i)));
    return lowest;
  }

  clusterKey(): string {
    return this.batch.loaded.key(this.batch.firstCluster + this.cluster);
  }

  id(): string {
    const { loaded, firstRow, starts } = this.batch;
    const { unit, cluster, plan } = loaded.design;
    if (unit === "cluster") return this.clusterKey();
    if (unit === "row") return String(this.rowNumber(this.row(0)));
    const label = loaded.label(unit, firstRow + starts[this.cluster] + this.row(0));
    const namesCluster = plan.groupings[cluster ?? 0].columns.every((name) =>
      plan.groupings[unit].columns.includes(name),
    );
    return namesCluster ? label : `${this.clusterKey()}/${label}`;
  }
}
