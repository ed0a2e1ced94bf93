import type { ClusterBatch } from "../../dataset/loaded-piece.js";
import { beyondLimit, LIMITS } from "../../limits.js";
import { room } from "../../numerics/buffers.js";
import { rankOneUpdate } from "../../numerics/dense.js";
import { factorPacked, rowStart, solvePackedUpper } from "../../numerics/packed.js";
import { effectCount } from "../../terms/effects.js";
import type { LevelColumns } from "./columns.js";

/**
 * The q effects that lie within one cluster of m rows. With Z their weighted columns and D the penalty, 1 for a random
 * effect and 0 for a fixed one, it factors ZᵀZ + D = LLᵀ. Then U = ZL⁻ᵀ, and P = I - UUᵀ eliminates the effects.
 */
export class LocalEffects {
  q = 0;
  from = 0;
  rows = 0;
  /** U, column by column. */
  u: Float64Array = new Float64Array(0);
  factor: Float64Array = new Float64Array(0);
  /** After `project`: UᵀA, with q rows. */
  along: Float64Array = new Float64Array(0);
  /** The effects of a cluster are all random, or all fixed. */
  readonly penalty: number;
  private readonly perRow: number;
  /** The entries of Z before weighting, `perRow` for each row of the batch. Columns count within each cluster. */
  private columns: Int32Array = new Int32Array(0);
  private values: Float64Array = new Float64Array(0);
  private sizes: Int32Array = new Int32Array(0);
  private starts: Int32Array = new Int32Array(0);
  private column: Float64Array = new Float64Array(0);
  private floors: Float64Array = new Float64Array(0);
  private readonly seen = new Map<number, number>();

  constructor(private readonly levels: LevelColumns) {
    this.penalty = Number(levels.local.some(({ term }) => term.isRandom));
    this.perRow = effectCount(levels.local);
  }

  load(batch: ClusterBatch): void {
    const { perRow, levels, seen } = this;
    const { starts, clusters, rows, z } = batch;
    const columns = (this.columns = room(this.columns, rows * perRow));
    const values = (this.values = room(this.values, rows * perRow));
    const sizes = (this.sizes = room(this.sizes, clusters)).fill(0, 0, clusters);
    this.starts = starts;
    let entry = 0;
    for (const block of levels.local) {
      const codes = levels.levelsOf(block, batch);
      const { width } = block;
      for (let c = 0; c < clusters; c++) {
        // The first level stays out of the map, which most clusters then never need.
        const first = sizes[c];
        sizes[c] += width;
        if (seen.size > 0) seen.clear();
        for (let row = starts[c]; row < starts[c + 1]; row++) {
          let column = codes[row] === codes[starts[c]] ? first : seen.get(codes[row]);
          if (column === undefined) seen.set(codes[row], (column = (sizes[c] += width) - width));
          for (let j = 0, at = row * perRow + entry; j < width; j++, at++) {
            columns[at] = column + j;
            values[at] = levels.valueAt(block, z, row, j);
          }
        }
        if (sizes[c] > LIMITS.effectsInCluster)
          throw beyondLimit(
            `a cluster holds ${sizes[c]} effects`,
            LIMITS.effectsInCluster,
            `Use --cluster ${block.term.name}.`,
          );
      }
      entry += width;
    }
  }

  focus(cluster: number): void {
    this.from = this.starts[cluster];
    this.rows = this.starts[cluster + 1] - this.from;
    this.q = this.sizes[cluster];
  }

  /** Z for the whole batch, if each cluster has just one effect. */
  onlyColumn(roots: Float64Array, clusters: number): Float64Array | undefined {
    if (this.perRow !== 1 || this.sizes.subarray(0, clusters).some((size) => size !== 1)) return undefined;
    const rows = this.starts[clusters];
    const column = (this.column = room(this.column, rows));
    for (let row = 0; row < rows; row++) column[row] = roots[row] * this.values[row];
    return column;
  }

  /** Factors the cluster in focus, given the root weights of the batch's rows. */
  weigh(roots: Float64Array): void {
    const { q, from, rows, perRow, columns, values, penalty } = this;
    const u = (this.u = room(this.u, q * rows));
    const factor = (this.factor = room(this.factor, rowStart(q)));
    const floors = (this.floors = room(this.floors, q));
    if (q > 1) {
      u.fill(0, 0, q * rows);
      factor.fill(0, 0, rowStart(q));
    } else if (q === 1) factor[0] = 0;
    for (let i = 0, at = from * perRow; i < rows; i++, at += perRow) {
      const root = roots[from + i];
      for (let a = at; a < at + perRow; a++) {
        const value = (u[columns[a] * rows + i] = root * values[a]);
        for (let b = at, row = rowStart(columns[a]); b <= a; b++) factor[row + columns[b]] += value * root * values[b];
      }
    }
    for (let j = 0; j < q; j++) floors[j] = 1e-11 * (1 - penalty) * (factor[rowStart(j) + j] += penalty);
    factorPacked(factor, q, floors);
    for (let j = 0, row = 0; j < q; row += ++j) {
      for (let k = 0; k < j; k++) {
        const value = factor[row + k];
        if (value !== 0) for (let i = 0; i < rows; i++) u[j * rows + i] -= value * u[k * rows + i];
      }
      for (let i = j * rows, scale = 1 / factor[row + j]; i < (j + 1) * rows; i++) u[i] *= scale;
    }
  }

  /** A ← PA, for the cluster's rows of A, which begin at `at`. */
  project(a: Float64Array, at: number, width: number): void {
    const { q, rows, u } = this;
    const along = (this.along = room(this.along, q * width));
    if (q === 1) return rankOneUpdate(u, 0, rows, -1, a, at, width, along);
    for (let j = 0; j < q; j++)
      for (let c = 0; c < width; c++) {
        let sum = 0;
        for (let i = 0, k = at + c; i < rows; i++, k += width) sum += u[j * rows + i] * a[k];
        along[j * width + c] = sum;
      }
    for (let j = 0; j < q; j++)
      for (let i = 0, k = at; i < rows; i++)
        for (let c = 0, value = u[j * rows + i]; c < width; c++) a[k++] -= value * along[j * width + c];
  }

  /** After `project`: turns `along` into the effects that fit each column of A. */
  effects(width: number): Float64Array {
    return solvePackedUpper(this.factor, this.q, this.along, width);
  }

  /** What some effects add to the linear predictor of a row of the batch. */
  predict(effects: Float64Array, row: number): number {
    const { perRow, columns, values } = this;
    let sum = 0;
    for (let at = row * perRow; at < (row + 1) * perRow; at++) sum += values[at] * effects[columns[at]];
    return sum;
  }
}
