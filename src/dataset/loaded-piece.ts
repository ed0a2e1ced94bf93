import { entryText, type Frame, type NumberColumn, type TextColumn } from "../data/frame.js";
import { numbered, type Piece } from "../execution/piece.js";
import type { Scratch } from "../execution/scratch.js";
import type { Store } from "../execution/store.js";
import { countUpTo, room } from "../numerics/buffers.js";
import { applyMix } from "../terms/basis.js";
import type { Design } from "../terms/design.js";
import { effectCount } from "../terms/effects.js";
import type { ColumnWriter } from "../terms/expansion.js";
import { groupingColumn } from "../terms/plan.js";
import { loadArranged } from "./arrange.js";
import { rowFormatOf, type RowColumns } from "./row-formats.js";

/** The structure of some clusters, without their responses. Cluster c has the rows `starts[c]..starts[c + 1]`. */
export interface ClusterShape {
  clusters: number;
  starts: Int32Array;
  /** The random-effect columns, row by row. */
  z: Float64Array;
  /** Ascending within each innermost group. */
  time: Float64Array | null;
  /**
   * For each row, the outermost level of nesting at which it begins a new group; the number of levels if it begins
   * none.
   */
  depth: Uint8Array;
}

/** Some whole clusters with their model matrix. Its arrays are reused, so it is good until the next batch is made. */
export interface ClusterBatch extends ClusterShape, RowColumns {
  /** The piece that the clusters come from. */
  loaded: LoadedPiece;
  /** The position in the piece of its first cluster and first row. */
  firstCluster: number;
  firstRow: number;
  rows: number;
  /** The model matrix in the design's basis, row by row. */
  x: Float64Array;
}

/** A batch of this many values stays in the processor's cache, and sums over it lose few digits. */
const BATCH_VALUES = 16_384;
const WIDE_BATCH_VALUES = 120_000;

function markGroups(codes: Int32Array, level: number, depth: Uint8Array): void {
  for (let row = 1; row < codes.length; row++) if (codes[row] !== codes[row - 1]) depth[row] = level;
}

/** Turns some clusters' starts in the piece into starts in a batch, and gives each first row the depth 0. */
function markClusters(inPiece: Int32Array, starts: Int32Array, depth: Uint8Array): void {
  starts[0] = 0;
  for (let c = 1; c < inPiece.length; c++) {
    depth[starts[c - 1]] = 0;
    starts[c] = inPiece[c] - inPiece[0];
  }
}

function divide(values: Float64Array, from: number, to: number, stride: number, by: number): void {
  for (let at = from; at < to; at += stride) values[at] /= by;
}

/**
 * A loop, since `map` returns different internal kinds of array before and after V8 optimises it, which slows its
 * users.
 */
function cutAll(columns: Float64Array[], from: number, to: number): Float64Array[] {
  const cut: Float64Array[] = [];
  for (let i = 0; i < columns.length; i++) cut.push(columns[i].subarray(from, to));
  return cut;
}

/** A stored piece of whole clusters, loaded into memory. It builds their model matrices one batch at a time. */
export class LoadedPiece {
  readonly clusters: number;
  readonly starts: Int32Array;
  /** Each variable's numbers, or level positions; or the columns of a condensed frame. */
  readonly values: Float64Array[];
  /**
   * The frame as stored, whose row numbers lack the piece's `rowBase`. `frame` adds that on demand, as few passes need
   * it.
   */
  private readonly local: Frame;
  private numbered?: Frame;
  private readonly columns: RowColumns;
  private readonly fixed: ColumnWriter;
  private readonly random: ColumnWriter[] = [];
  /** What each column of z is divided by. */
  private readonly scales: Float64Array;
  private x: Float64Array = new Float64Array(0);
  private z: Float64Array = new Float64Array(0);
  private depth: Uint8Array = new Uint8Array(0);
  private batchStarts: Int32Array = new Int32Array(0);

  constructor(
    readonly design: Design,
    readonly piece: Piece,
    store: Store,
    scratch?: Scratch,
  ) {
    const { frame, starts } = loadArranged(design, piece, store, scratch);
    const { columns } = (this.local = frame);
    this.starts = starts;
    this.clusters = starts.length - 1;
    const format = rowFormatOf(design);
    this.values = format.values(design, columns);
    this.columns = format.columns(design, this.values);
    const { fixed, basis, effects } = design;
    this.fixed = format.writer(fixed, 0, this.values, { place: basis.place, centre: basis.centre, stride: basis.size });
    this.scales = new Float64Array(effectCount(effects));
    for (const { layout, start, centre, scale } of effects.flatMap((level) => level.terms)) {
      const place = Int32Array.from(scale, (_, j) => start + j);
      this.random.push(
        format.writer(layout, fixed.names.length + start, this.values, { place, centre, stride: this.scales.length }),
      );
      this.scales.set(scale, start);
    }
  }

  get frame(): Frame {
    return (this.numbered ??= numbered(this.local, this.piece.rowBase));
  }

  get rowNumbers(): Float64Array {
    return (this.frame.columns[0] as NumberColumn).values;
  }

  labels(grouping: number): TextColumn {
    return this.local.columns[groupingColumn(grouping)] as TextColumn;
  }

  label(grouping: number, row: number): string {
    const labels = this.labels(grouping);
    return entryText(labels, labels.codes[row]);
  }

  key(cluster: number): string {
    const row = this.starts[cluster];
    return this.design.cluster === undefined ? String(this.rowNumbers[row]) : this.label(this.design.cluster, row);
  }

  /** One cluster of a batch as a batch of its own, which shares its arrays. */
  single(batch: ClusterBatch, cluster: number): ClusterBatch {
    const [from, to] = [batch.starts[cluster], batch.starts[cluster + 1]];
    const cut = (values: Float64Array, width = 1): Float64Array => values.subarray(from * width, to * width);
    return {
      loaded: this,
      firstCluster: batch.firstCluster + cluster,
      firstRow: batch.firstRow + from,
      rows: to - from,
      clusters: 1,
      starts: Int32Array.of(0, to - from),
      x: cut(batch.x, this.design.basis.size),
      z: cut(batch.z, this.scales.length),
      depth: batch.depth.subarray(from, to),
      responses: cutAll(batch.responses, from, to),
      offset: batch.offset && cut(batch.offset),
      weights: batch.weights && cut(batch.weights),
      time: batch.time && cut(batch.time),
      tallies: batch.tallies && cutAll(batch.tallies, from, to),
    };
  }

  *batches(withMatrix = true): Iterable<ClusterBatch> {
    const { size } = this.design.basis;
    // Each batch of a wide model also costs some passes over a p×p matrix, so it takes more rows.
    const most = Math.max(64, Math.max(BATCH_VALUES, Math.min(4 * size * size, WIDE_BATCH_VALUES)) / size);
    for (let from = 0, to = 1; from < this.clusters; from = to++) {
      to = Math.max(to, countUpTo(this.starts, this.starts[from] + most) - 1);
      yield this.batch(from, to, withMatrix);
    }
  }

  batch(firstCluster: number, endCluster: number, withMatrix = true): ClusterBatch {
    const { basis, effects, cluster } = this.design;
    const from = this.starts[firstCluster];
    const to = this.starts[endCluster];
    const rows = to - from;
    const clusters = endCluster - firstCluster;
    const starts = (this.batchStarts = room(this.batchStarts, clusters + 1));
    const depth = (this.depth = room(this.depth, rows)).fill(Math.max(1, effects.length), 0, rows);
    for (
      let level = this.design.nuisance ? -1 : effects.length - 1;
      level >= 0 && effects[level].grouping !== cluster;
      level--
    )
      markGroups(this.labels(effects[level].grouping).codes.subarray(from, to), level, depth);
    markClusters(this.starts.subarray(firstCluster, endCluster + 1), starts, depth);

    if (withMatrix) {
      this.x = room(this.x, rows * basis.size);
      this.fixed.write(from, to, this.x);
      applyMix(basis, this.x, rows);
    }
    const q = this.scales.length;
    const z = (this.z = room(this.z, rows * q));
    for (let i = 0; i < this.random.length; i++) this.random[i].write(from, to, z);
    for (let j = 0; j < q; j++) if (this.scales[j] !== 1) divide(z, j, rows * q, q, this.scales[j]);

    const { responses, offset, weights, time, tallies } = this.columns;
    return {
      loaded: this,
      firstCluster,
      firstRow: from,
      rows,
      clusters,
      starts,
      x: this.x,
      z,
      depth,
      responses: cutAll(responses, from, to),
      offset: offset && offset.subarray(from, to),
      weights: weights && weights.subarray(from, to),
      time: time && time.subarray(from, to),
      tallies: tallies && cutAll(tallies, from, to),
    };
  }
}

/**
 * The number of input rows that `count` rows of a batch stand for. It differs from `count` only if they are condensed.
 */
export function sizeOf({ tallies }: ClusterBatch, count: number, rowAt: (i: number) => number): number {
  if (!tallies) return count;
  let size = 0;
  for (let i = 0; i < count; i++) size += tallies[0][rowAt(i)];
  return size;
}
