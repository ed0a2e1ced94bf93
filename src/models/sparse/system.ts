import type { ClusterBatch } from "../../dataset/loaded-piece.js";
import { definePass, type Fold } from "../../dataset/pass.js";
import { grown } from "../../numerics/buffers.js";
import { addGram, addScaled } from "../../numerics/dense.js";
import { packedAt, packedLogDeterminant, pivotOf, rowStart } from "../../numerics/packed.js";
import type { Design } from "../../terms/design.js";
import { SparseRows } from "./rows.js";
import type { Values } from "./state.js";
import { Touched } from "./touched.js";

/** The normal equations once every cluster's own effects are eliminated: [W X e]ᵀP[W X e], in three parts. */
export interface System {
  /** WᵀPW, packed. */
  shared: Float64Array;
  /** WᵀP[X e] */
  mixed: Float64Array;
  dense: Float64Array;
  /** The diagonal of WᵀW. */
  diagonal: Float64Array;
  totals: {
    rows: number;
    weight: number;
    deviance: number;
    pearson: number;
    /** Of the local effects: the log-determinant if they are random, and their number if they are fixed. */
    logDeterminant: number;
    rank: number;
  };
}

/** Up to this many entries of W in a cluster, taking them pair by pair is faster than gathering them by column. */
const FEW_ENTRIES = 24;

class SystemFold implements Fold<System> {
  private readonly rows: SparseRows;
  private readonly touched: Touched;
  private readonly entries = new Float64Array(FEW_ENTRIES);
  /** The random local effects that fit [X e], whose penalty belongs to the cross-products. */
  private penalised: Float64Array = new Float64Array(0);

  constructor(design: Design, values: Values, isStart: boolean) {
    this.rows = new SparseRows(design, values, isStart);
    this.touched = new Touched(this.rows);
  }

  empty(): System {
    const { width, shared } = this.rows;
    return {
      shared: new Float64Array(rowStart(shared.size)),
      mixed: new Float64Array(shared.size * width),
      dense: new Float64Array(width * width),
      diagonal: new Float64Array(shared.size),
      totals: { rows: 0, weight: 0, deviance: 0, pearson: 0, logDeterminant: 0, rank: 0 },
    };
  }

  add(system: System, batch: ClusterBatch): void {
    this.rows.load(batch);
    const { local, matrix, roots, width, deviance, pearson } = this.rows;
    const { totals } = system;
    let [filled, logDeterminant] = [0, 0];
    for (let cluster = 0; cluster < batch.clusters; cluster++) {
      local.focus(cluster);
      local.weigh(roots);
      local.project(matrix, local.from * width, width);
      this.subtractOverlap(system.shared);
      if (local.penalty > 0) {
        logDeterminant += packedLogDeterminant(local.factor, 0, local.q);
        const effects = local.effects(width);
        const penalised = (this.penalised = grown(this.penalised, filled + local.q * width));
        for (let i = 0; i < local.q * width; i++) penalised[filled++] = effects[i];
      } else for (let j = 0; j < local.q; j++) if (pivotOf(local.factor, j) < Infinity) totals.rank++;
    }
    const block = new Float64Array(width * width);
    addGram(block, width, matrix, 0, batch.rows);
    addGram(block, width, this.penalised, 0, filled / width);
    addScaled(system.dense, block);
    this.addRows(system, batch.rows);
    totals.rows += batch.rows;
    totals.deviance += deviance;
    totals.pearson += pearson;
    totals.logDeterminant += logDeterminant;
  }

  /** WᵀPW = WᵀW - EᵀE */
  private subtractOverlap(shared: Float64Array): void {
    const {
      local,
      shared: { perRow },
    } = this.rows;
    if (local.q === 1 && local.rows * perRow <= FEW_ENTRIES) return this.subtractPairs(shared);
    this.touched.find();
    const { count: t, columns, overlap } = this.touched;
    for (let at = 0; at < this.rows.local.q * t; at += t)
      for (let a = 0; a < t; a++) {
        const value = overlap[at + a];
        const row = rowStart(columns[a]);
        if (value !== 0) for (let b = 0; b <= a; b++) shared[row + columns[b]] -= value * overlap[at + b];
      }
  }

  /** The same for one effect, from each pair of the cluster's entries of W. */
  private subtractPairs(shared: Float64Array): void {
    const { from, rows, u } = this.rows.local;
    const { columns, values, perRow } = this.rows.shared;
    const { entries } = this;
    for (let i = 0, first = from * perRow, a = 0; i < rows; i++)
      for (let k = 0; k < perRow; k++, a++) {
        const column = columns[first + a];
        const value = (entries[a] = u[i] * values[first + a]);
        shared[rowStart(column) + column] -= value * value;
        for (let b = 0; b < a; b++)
          shared[packedAt(column, columns[first + b])] -= (column === columns[first + b] ? 2 : 1) * value * entries[b];
      }
  }

  private addRows({ shared, mixed, diagonal, totals }: System, count: number): void {
    const { matrix, width, roots } = this.rows;
    const { columns, values, perRow } = this.rows.shared;
    let weight = 0;
    for (let row = 0, first = 0; row < count; row++, first += perRow) {
      weight += roots[row] * roots[row];
      for (let a = first; a < first + perRow; a++) {
        const column = columns[a];
        const value = values[a];
        diagonal[column] += value * value;
        for (let b = first; b <= a; b++) shared[rowStart(column) + columns[b]] += value * values[b];
        for (let c = 0; c < width; c++) mixed[column * width + c] += value * matrix[row * width + c];
      }
    }
    totals.weight += weight;
  }
}

export const systemPass = definePass<{ values: Values; isStart: boolean }, System>(
  "sparse-system",
  ({ values, isStart }, design) => new SystemFold(design, values, isStart),
  (a, b) => {
    for (const part of ["shared", "mixed", "dense", "diagonal"] as const) addScaled(a[part], b[part]);
    for (const name of Object.keys(a.totals) as (keyof System["totals"])[]) a.totals[name] += b.totals[name];
    return a;
  },
);
