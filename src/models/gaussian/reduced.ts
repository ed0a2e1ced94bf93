import { orderByCode } from "../../data/reshape.js";
import type { StoredArray } from "../../execution/store.js";
import { grown } from "../../numerics/buffers.js";
import { rootRows } from "../../numerics/cholesky.js";
import { addGram } from "../../numerics/dense.js";
import { countFrom } from "../../numerics/simd/columns.js";
import type { Working } from "../working.js";
import { Patterns } from "./patterns.js";

/**
 * Stand-in clusters that give the same likelihood as real ones under every covariance of a structure.
 * `counts` says how many times each one's log |V| is to be taken.
 */
export interface Reduced extends Working {
  q: number;
  counts: Float64Array;
  time: Float64Array;
}

export function toArrays(r: Reduced): StoredArray[] {
  return [Int32Array.of(r.width, r.q), r.starts, r.counts, r.matrix, r.z, r.time, r.depth];
}

export function fromArrays(arrays: StoredArray[]): Reduced {
  const [[width, q], starts, counts, matrix, z, time, depth] = arrays as [
    Int32Array,
    Int32Array,
    Float64Array,
    Float64Array,
    Float64Array,
    Float64Array,
    Uint8Array,
  ];
  return { width, q, clusters: counts.length, starts, counts, matrix, z, time, depth };
}

/** Builds reduced clusters row by row. */
export class ReducedBuilder {
  matrix: Float64Array = new Float64Array(0);
  z: Float64Array = new Float64Array(0);
  rows = 0;
  private time: Float64Array = new Float64Array(0);
  private depth: Uint8Array = new Uint8Array(0);
  private starts: Int32Array = new Int32Array(1);
  private counts: Float64Array = new Float64Array(0);
  private clusters = 0;

  constructor(
    readonly width: number,
    readonly q: number,
  ) {}

  /** Appends a row, whose values in `matrix` and `z` the caller then writes, and returns its position. */
  addRow(time: number, depth: number): number {
    if (this.rows === this.time.length) this.makeRoom(1);
    this.time[this.rows] = time;
    this.depth[this.rows] = depth;
    return this.rows++;
  }

  /** Appends clusters of one row and one effect, and gives the places where the caller then writes their values. */
  addSingles(count: number): { lengths: Float64Array; matrix: Float64Array } {
    const { rows, clusters } = this;
    this.makeRoom(count);
    this.counts.fill(1, clusters, clusters + count);
    this.starts.set(countFrom(rows + 1, count), clusters + 1);
    this.rows += count;
    this.clusters += count;
    return { lengths: this.z.subarray(rows), matrix: this.matrix.subarray(rows * this.width) };
  }

  append({ clusters, starts, counts, matrix, z, time, depth }: Reduced): void {
    const { rows } = this;
    this.makeRoom(time.length);
    this.matrix.set(matrix, rows * this.width);
    this.z.set(z, rows * this.q);
    this.time.set(time, rows);
    this.depth.set(depth, rows);
    this.counts.set(counts, this.clusters);
    this.starts.set(
      starts.map((start) => rows + start),
      this.clusters,
    );
    this.rows += time.length;
    this.clusters += clusters;
  }

  /** Appends a row of `source`, with other `values` if they are given. */
  copyRow(
    source: Working,
    row: number,
    time: number,
    depth: number,
    values = source.matrix,
    at = row * this.width,
  ): void {
    const { width, q } = this;
    const to = this.addRow(time, depth);
    for (let c = 0; c < width; c++) this.matrix[to * width + c] = values[at + c];
    for (let j = 0; j < q; j++) this.z[to * q + j] = source.z[row * q + j];
  }

  copyCluster(
    source: Working,
    cluster: number,
    count: number,
    values = source.matrix,
    at = source.starts[cluster] * this.width,
  ): void {
    for (let row = source.starts[cluster]; row < source.starts[cluster + 1]; row++, at += this.width)
      this.copyRow(source, row, source.time?.[row] ?? 0, source.depth[row], values, at);
    this.endCluster(count);
  }

  endCluster(count: number): void {
    if (this.rows === this.starts[this.clusters]) return;
    this.counts[this.clusters] = count;
    this.starts[++this.clusters] = this.rows;
  }

  finish(): Reduced {
    const { width, q, rows, clusters } = this;
    return {
      width,
      q,
      clusters,
      starts: this.starts.subarray(0, clusters + 1),
      counts: this.counts.subarray(0, clusters),
      matrix: this.matrix.subarray(0, rows * width),
      z: this.z.subarray(0, rows * q),
      time: this.time.subarray(0, rows),
      depth: this.depth.subarray(0, rows),
    };
  }

  /** There are never more clusters than rows. */
  private makeRoom(more: number): void {
    const { length } = (this.time = grown(this.time, Math.max(16, this.rows + more)));
    this.depth = grown(this.depth, length);
    this.counts = grown(this.counts, length);
    this.starts = grown(this.starts, length + 1);
    this.matrix = grown(this.matrix, length * this.width);
    this.z = grown(this.z, length * this.q);
  }
}

/** Lays the values of some clusters end to end, and returns the sum of their counts. */
function gather(
  { starts, width, matrix, counts }: Reduced,
  clusters: Int32Array,
  size: number,
  out: Float64Array,
): number {
  let total = 0;
  for (let i = 0; i < clusters.length; i++) {
    const at = starts[clusters[i]] * width;
    for (let j = 0; j < size; j++) out[i * size + j] = matrix[at + j];
    total += counts[clusters[i]];
  }
  return total;
}

/** Adds at most `size` clusters that have the cross-products of the given ones, which have that many values each. */
function standIn(source: Reduced, clusters: Int32Array, size: number, into: ReducedBuilder): void {
  const gram = new Float64Array(size * size);
  const rows = new Float64Array(size * Math.max(size, Math.min(256, clusters.length)));
  let total = 0;
  for (let first = 0; first < clusters.length; first += 256) {
    const taken = clusters.subarray(first, first + 256);
    total += gather(source, taken, size, rows);
    addGram(gram, size, rows, 0, taken.length);
  }
  const rank = Math.max(1, rootRows(gram, size, rows.fill(0)));
  for (let i = 0; i < rank; i++) into.copyCluster(source, clusters[0], i === 0 ? total : 0, rows, i * size);
}

/**
 * Clusters with the same covariance enter the likelihood through the cross-products of their values alone, so any
 * number of them, of n values each, can give way to at most n. A random intercept needs one such set a cluster size.
 */
export function compress(source: Reduced, into = new ReducedBuilder(source.width, source.q)): ReducedBuilder {
  const { codes, dictionary } = new Patterns(source);
  const { order, starts } = orderByCode(codes, dictionary.size);
  for (let pattern = 0; pattern < dictionary.size; pattern++) {
    const from = starts[pattern];
    const to = starts[pattern + 1];
    const size = (source.starts[order[from] + 1] - source.starts[order[from]]) * source.width;
    if (to - from > 1.25 * size && size <= 1024) standIn(source, order.subarray(from, to), size, into);
    else for (let i = from; i < to; i++) into.copyCluster(source, order[i], source.counts[order[i]]);
  }
  return into;
}
