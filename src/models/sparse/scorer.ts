import { positionsWhere } from "../../data/reshape.js";
import type { ClusterBatch } from "../../dataset/loaded-piece.js";
import { room } from "../../numerics/buffers.js";
import { rootRows } from "../../numerics/cholesky.js";
import { product, transposed } from "../../numerics/dense.js";
import { factorPacked, rowStart, solvePackedLower, solvePackedUpper } from "../../numerics/packed.js";
import { suitsKernels } from "../../numerics/simd/clusters.js";
import { paddedTriangle, transformRows } from "../../numerics/simd/products.js";
import { residualiseClusters } from "../../numerics/simd/residualise.js";
import type { Design } from "../../terms/design.js";
import { absorbsIntercept } from "../../terms/nuisance.js";
import type { Contribution, Scorer } from "../model.js";
import { ResidualMaker } from "./residual-maker.js";
import { SparseRows } from "./rows.js";
import type { Elimination, Values } from "./state.js";

/** Up to this many rows, factoring their block of R is faster than iterating. */
const DIRECT_ROWS = 96;

/**
 * Deleting rows I is the same as giving each a coefficient of its own. So with R the matrix that takes residuals on all
 * the effects, their contribution is R_II^-½ (R[X e])_I, and every effect is estimated anew. R[X e] is P[X - WG, e].
 */
export class SparseScorer implements Scorer {
  readonly pearson: SparseRows;
  readonly maker: ResidualMaker;
  /** The position in the batch of the cluster in focus, and its rows of R[X e] in whitened coordinates. */
  from = 0;
  solved: Float64Array = new Float64Array(0);
  private batch!: ClusterBatch;
  private readonly transform: Float64Array;
  private readonly contribution: Contribution = { matrix: new Float64Array(0), at: 0, rows: 0 };
  private readonly factor = new Float64Array(rowStart(DIRECT_ROWS));
  /** Rows that a fixed effect fits exactly say nothing, and leave only rounding in R. */
  private readonly floors: Float64Array;
  /** What `wholes` gives. */
  private allRows: Float64Array = new Float64Array(0);
  private plainScores: Float64Array = new Float64Array(0);
  private everyRow: Int32Array = new Int32Array(0);
  /** The rows of the last contribution. */
  private chosen: Int32Array = new Int32Array(0);
  private count = 0;

  constructor(
    design: Design,
    private readonly state: Elimination & { values: Values },
    private readonly scale: number,
    whitening: Float64Array,
    isUnseen = false,
  ) {
    const p = design.basis.size;
    this.pearson = new SparseRows(design, state.values);
    this.maker = new ResidualMaker(this.pearson, state.inverse, isUnseen ? -1 : 1);
    this.transform = paddedTriangle(
      p + 1,
      (j, i) => (i < p ? whitening[i * p + j] : Number(i === j)) / Math.sqrt(scale),
    );
    this.floors = new Float64Array(DIRECT_ROWS).fill(absorbsIntercept(design.nuisance) ? 1e-9 : 1e-13);
  }

  load(batch: ClusterBatch): void {
    this.pearson.load((this.batch = batch));
    const { matrix, width } = this.pearson;
    const { columns, values, perRow } = this.pearson.shared;
    const { regression } = this.state;
    const p = width - 1;
    for (let row = 0, at = 0; row < batch.rows; row++)
      for (let k = 0; k < perRow; k++, at++)
        for (let j = 0, from = columns[at] * p, value = values[at]; j < p; j++)
          matrix[row * width + j] -= value * regression[from + j];
    transformRows(matrix, batch.rows, width, this.transform);
  }

  wholes(): ReturnType<NonNullable<Scorer["wholes"]>> {
    const { clusters, starts, rows } = this.batch;
    const { local, matrix, width, roots } = this.pearson;
    const source = { clusters, starts, width, matrix };
    const isDirect = starts.subarray(0, clusters).every((start, c) => starts[c + 1] - start <= DIRECT_ROWS);
    const z = suitsKernels(source) && isDirect && local.onlyColumn(roots, clusters);
    if (!z) return undefined;
    const effects = { z, penalty: local.penalty, blocks: this.maker.sharedBlocks(this.batch), floor: this.floors[0] };
    this.allRows = room(this.allRows, rows * width);
    this.plainScores = room(this.plainScores, clusters * width);
    residualiseClusters(source, effects, this.allRows, this.plainScores);
    return { ...source, matrix: this.allRows, plainScores: this.plainScores };
  }

  focus(cluster: number): void {
    const { local, matrix, width, roots } = this.pearson;
    local.focus(cluster);
    local.weigh(roots);
    this.from = local.from;
    const solved = (this.solved = room(this.solved, local.rows * width));
    for (let i = 0, at = local.from * width; i < local.rows * width; i++) solved[i] = matrix[at + i];
    local.project(solved, 0, width);
    this.maker.focus();
    if (this.everyRow.length < local.rows) this.everyRow = positionsWhere(2 * local.rows, () => true);
  }

  whole(): Contribution {
    return this.part(this.everyRow, this.pearson.local.rows);
  }

  part(rows: Int32Array, count: number): Contribution {
    const { contribution } = this;
    const { width } = this.pearson;
    this.chosen = rows;
    this.count = contribution.rows = count;
    const matrix = (contribution.matrix = room(contribution.matrix, Math.max(count, width) * width));
    this.pick(matrix);
    if (count <= DIRECT_ROWS) solvePackedLower(this.factored(), count, matrix, width);
    else {
      const gram = product(this.iterated(matrix), matrix.subarray(0, count * width), count);
      contribution.rows = Math.max(count, rootRows(gram, width, matrix.fill(0, 0, count * width)));
    }
    return contribution;
  }

  plainScore(out: Float64Array): void {
    const { solved } = this;
    const { matrix, width, local } = this.pearson;
    for (let j = 0; j < width - 1; j++) {
      let sum = 0;
      for (let at = 0, from = this.from * width + j; at < local.rows * width; at += width)
        sum += matrix[from + at] * solved[at + width - 1];
      out[j] = sum;
    }
  }

  /** The last contribution's score as Σ covariatesᵢ·eᵢ over the cluster's rows. */
  scoreWeights(): { rows: Int32Array; count: number; covariates: Float64Array; stride: number } {
    const { count, chosen } = this;
    const { width, local } = this.pearson;
    let weights = this.pick(new Float64Array(count * width));
    if (count <= DIRECT_ROWS) {
      solvePackedLower(this.factored(), count, weights, width);
      solvePackedUpper(this.factor, count, weights, width);
    } else weights = transposed(this.iterated(weights), width, count);
    const covariates = new Float64Array(local.rows * width);
    for (let i = 0; i < count; i++) covariates.set(weights.subarray(i * width, (i + 1) * width), chosen[i] * width);
    local.project(covariates, 0, width);
    return { rows: this.everyRow, count: local.rows, covariates, stride: width };
  }

  explain(row: number): ReturnType<Scorer["explain"]> {
    const { outcomes, means, roots, width, isLinear, family } = this.pearson;
    const at = this.from + row;
    const count = this.batch.responses.length > 1 ? outcomes.trials[at] : 1;
    const observed = this.batch.responses[0][at];
    const residual = (this.solved[(row + 1) * width - 1] * Math.sqrt(this.scale)) / roots[at];
    const expected = isLinear ? observed - residual : means[at] * count;
    if (this.pearson.local.penalty === 0) return { observed, expected };
    // As in other mixed models, what is expected leaves out the cluster's own effects.
    const surprise = residual / this.maker.entry(row, row);
    const given = isLinear ? observed - surprise : expected;
    return { observed, expected: family.at(outcomes.eta[at]).mean * count, expectedGivenCluster: given };
  }

  private pick(out: Float64Array): Float64Array {
    const { chosen, count, solved } = this;
    const { width } = this.pearson;
    for (let i = 0, at = 0; i < count; i++) for (let c = 0; c < width; c++) out[at++] = solved[chosen[i] * width + c];
    return out;
  }

  private factored(): Float64Array {
    const { chosen, count, factor, maker } = this;
    for (let i = 0, at = 0; i < count; i++)
      for (let j = 0; j <= i; j++) factor[at++] = maker.entry(chosen[i], chosen[j]);
    factorPacked(factor, count, this.floors);
    return factor;
  }

  /** The transpose of R_II⁻¹B. */
  private iterated(b: Float64Array): Float64Array {
    const { chosen, count } = this;
    const { width } = this.pearson;
    const columns = transposed(b.subarray(0, count * width), count, width);
    for (let at = 0; at < columns.length; at += count)
      columns.set(this.maker.solve(chosen, columns.subarray(at, at + count), this.floors[0]), at);
    return columns;
  }
}
