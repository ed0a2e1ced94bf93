import { positionsWhere } from "../data/reshape.js";
import type { ClusterBatch } from "../dataset/loaded-piece.js";
import { room } from "../numerics/buffers.js";
import { cholesky, solveLower, solveUpper } from "../numerics/cholesky.js";
import { product } from "../numerics/dense.js";
import { suitsKernels, type ClusteredRows } from "../numerics/simd/clusters.js";
import { paddedTriangle, transformRows } from "../numerics/simd/products.js";
import { independent, type Covariance } from "./covariance/covariance.js";
import type { Contribution, Scorer } from "./model.js";
import type { Working } from "./working.js";

/** How a model reads as generalised least squares at its fit. */
export interface Linearisation {
  working(batch: ClusterBatch): Working;
  /** A row's response and mean, and the size of one unit of its working residual on the response's scale. */
  explain(batch: ClusterBatch, row: number, response: number): { observed: number; expected: number; unit: number };
}

/** The scorer of every model whose score is XᵀV⁻¹e and whose information is XᵀV⁻¹X, with V = scale × covariance. */
export class RowScorer implements Scorer {
  private batch!: ClusterBatch;
  private working!: Working;
  private readonly p: number;
  /** Takes a row of [X e] to whitened coordinates and unit scale. */
  private transform?: Float64Array;
  private readonly all: Contribution = { matrix: new Float64Array(0), at: 0, rows: 0 };
  private readonly some: Contribution = { matrix: new Float64Array(0), at: 0, rows: 0 };
  /** V⁻¹[X e] of the cluster in focus, once a part has asked for it. */
  private solved: Float64Array = new Float64Array(0);
  private isSolved = false;
  private isWhitened = false;
  /** The position in the batch of the cluster in focus. */
  from = 0;
  /** The rows of the last contribution, or null if it was the whole cluster. */
  private chosen: Int32Array | null = null;
  private count = 0;
  private everyRow: Int32Array = new Int32Array(0);

  constructor(
    private readonly model: Linearisation,
    private readonly covariance: Covariance,
    private readonly scale: number,
    private readonly whitening: Float64Array,
  ) {
    this.p = Math.sqrt(whitening.length);
  }

  load(batch: ClusterBatch): void {
    this.batch = batch;
    const { matrix, width } = (this.working = this.model.working(batch));
    const { p, whitening } = this;
    this.transform ??= paddedTriangle(
      width,
      (j, i) => (i < p ? whitening[i * p + j] : Number(i === j)) / Math.sqrt(this.scale),
    );
    transformRows(matrix, batch.rows, width, this.transform);
    this.all.matrix = matrix;
    this.isWhitened = false;
  }

  wholes(): ClusteredRows | undefined {
    const { covariance, working } = this;
    if (!suitsKernels(working)) return undefined;
    if (covariance.whitenAll) covariance.whitenAll(working);
    else for (let cluster = 0; cluster < working.clusters; cluster++) this.focus(cluster);
    this.isWhitened = true;
    return working;
  }

  focus(cluster: number): void {
    const { starts, matrix, width } = this.working;
    this.from = starts[cluster];
    this.all.at = this.from * width;
    this.all.rows = starts[cluster + 1] - this.from;
    this.isSolved = false;
    this.covariance.bind(this.working, this.from, starts[cluster + 1]);
    if (!this.isWhitened) this.covariance.whiten(matrix, this.all.at, width);
  }

  whole(): Contribution {
    this.chosen = null;
    return this.all;
  }

  part(rows: Int32Array, count: number): Contribution {
    const { covariance, some } = this;
    const { width } = this.working;
    [this.chosen, this.count] = [rows, count];
    const solved = this.solve();
    const extra = count > 1 ? (covariance.extraRows?.(rows, count) ?? 0) : 0;
    const matrix = (some.matrix = room(some.matrix, (count + extra) * width));
    const factor = count === 1 ? 1 / Math.sqrt(covariance.precision(rows[0])) : 1;
    for (let i = 0; i < count; i++)
      for (let c = 0; c < width; c++) matrix[i * width + c] = solved[rows[i] * width + c] * factor;
    some.rows = count === 1 ? 1 : covariance.condition(rows, count, matrix, width);
    return some;
  }

  /** The last contribution's score as Σ covariatesᵢ·eᵢ over the rows that it depends on. */
  scoreWeights(): { rows: Int32Array; count: number; covariates: Float64Array; stride: number } {
    const { chosen, count, covariance } = this;
    const [solved, size, stride] = [this.solve(), this.all.rows, this.working.width];
    if (chosen && covariance === independent) return { rows: chosen, count, covariates: this.some.matrix, stride };
    if (this.everyRow.length < size) this.everyRow = positionsWhere(2 * size, () => true);
    if (!chosen) return { rows: this.everyRow, count: size, covariates: solved, stride };
    // With E the columns of I for the chosen rows, the weights are V⁻¹E(EᵀV⁻¹E)⁻¹EᵀV⁻¹X.
    const columns = new Float64Array(size * count);
    for (let i = 0; i < count; i++) columns[chosen[i] * count + i] = 1;
    covariance.whiten(columns, 0, count);
    covariance.whitenTransposed(columns, 0, count);
    const block = new Float64Array(count * count).map(
      (_, at) => columns[chosen[Math.floor(at / count)] * count + (at % count)],
    );
    const picked = new Float64Array(count * stride).map(
      (_, at) => solved[chosen[Math.floor(at / stride)] * stride + (at % stride)],
    );
    cholesky(block, count);
    solveLower(block, count, picked, 0, stride);
    solveUpper(block, count, picked, 0, stride);
    return { rows: this.everyRow, count: size, covariates: product(columns, picked, count), stride };
  }

  precision(row: number): number {
    return this.covariance.precision(row) / (this.scale * this.model.explain(this.batch, this.from + row, 0).unit ** 2);
  }

  explain(row: number, response: number): ReturnType<Scorer["explain"]> {
    const { observed, expected, unit } = this.model.explain(this.batch, this.from + row, response);
    if (this.covariance === independent) return { observed, expected };
    const surprise = this.solve()[row * this.working.width + this.p] / this.covariance.precision(row);
    return { observed, expected, expectedGivenCluster: observed - surprise * Math.sqrt(this.scale) * unit };
  }

  private solve(): Float64Array {
    if (this.isSolved) return this.solved;
    const { matrix, at, rows } = this.all;
    const { width } = this.working;
    const solved = (this.solved = room(this.solved, rows * width));
    for (let i = 0; i < rows * width; i++) solved[i] = matrix[at + i];
    this.covariance.whitenTransposed(solved, 0, width);
    this.isSolved = true;
    return solved;
  }
}
