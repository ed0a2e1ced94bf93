import { room } from "../../numerics/buffers.js";
import { addGram, addScaled, dot, rankOneUpdate } from "../../numerics/dense.js";
import { eliminateColumn } from "../../numerics/qr.js";
import { shrinkClusters, suitsKernels } from "../../numerics/simd/clusters.js";
import type { Correlation, Structure } from "../covariance/structure.js";
import type { Working } from "../working.js";
import { compress, ReducedBuilder, type Reduced } from "./reduced.js";
import { LEAST_SUMMED_WIDTH, sumSingles, type SingleSums } from "./singles.js";

/** As much of a structure as is known before any pass. */
export type Shape = Pick<Structure, "widths" | "isFlat"> & { errors: { kind: Correlation } };

/** Splits clusters into cross-products that no variance parameter touches, and a few reduced rows that they do. */
export class Reducer {
  /** The lower triangle of the untouched cross-products. */
  readonly fixed: Float64Array;
  private readonly block: Float64Array;
  private readonly levels: number;
  private readonly q: number;
  /** Whether each cluster reduces to one row. */
  private readonly givesSingleRows: boolean;
  private builder: ReducedBuilder;
  private compressAt = 1 << 20;
  private columns: Float64Array = new Float64Array(0);

  constructor(
    private readonly structure: Shape,
    private readonly width: number,
    /** If given, a wide model's single rows may be summed here, and are then not among those of `finish`. */
    private readonly singles?: SingleSums,
  ) {
    this.levels = Math.max(1, structure.widths.length);
    this.q = structure.errors.kind === "exchangeable" ? 1 : structure.widths.reduce((sum, count) => sum + count, 0);
    const isProjected = structure.errors.kind === "independence" || structure.errors.kind === "exchangeable";
    this.givesSingleRows = isProjected && this.q === 1 && (structure.widths.length === 0 || structure.isFlat);
    this.fixed = new Float64Array(width * width);
    this.block = new Float64Array(width * width);
    this.builder = new ReducedBuilder(width, this.q);
  }

  /** Takes the clusters in, and destroys their matrix. */
  add(working: Working): void {
    const { kind } = this.structure.errors;
    this.block.fill(0);
    if (kind === "independence" || kind === "exchangeable") this.project(working);
    else if (kind === "ar1" && this.q === 0) this.pair(working);
    else for (let c = 0; c < working.clusters; c++) this.builder.copyCluster(working, c, 1);
    addScaled(this.fixed, this.block);
    if (this.builder.rows * this.width < this.compressAt) return;
    this.builder = this.compressed();
    this.compressAt = Math.max(this.compressAt, 4 * this.builder.rows * this.width);
  }

  finish(): Reduced {
    return this.compressed().finish();
  }

  private compressed(): ReducedBuilder {
    const { singles } = this;
    const reduced = this.builder.finish();
    const sums = singles && this.givesSingleRows && this.width >= LEAST_SUMMED_WIDTH;
    return compress(sums ? sumSingles(reduced, singles) : reduced);
  }

  /** With Z = QR in an innermost group, the rows Qᵀ[X e] and R stand in for it, and what Q leaves is untouched. */
  private project(working: Working): void {
    const { q, width, structure } = this;
    if (this.givesSingleRows && suitsKernels(working))
      shrinkClusters(
        working,
        structure.widths.length > 0 ? working.z : null,
        Infinity,
        this.builder.addSingles(working.clusters),
      );
    else if (q > 0) this.projectEach(working);
    addGram(this.block, width, working.matrix, 0, working.starts[working.clusters]);
  }

  private projectEach(working: Working): void {
    const { starts, depth } = working;
    for (let c = 0; c < working.clusters; c++) {
      let begins = 0;
      for (let from = starts[c], to = from + 1; from < starts[c + 1]; from = to++) {
        while (to < starts[c + 1] && depth[to] === this.levels) to++;
        begins = this.projectGroup(working, from, to, Math.min(begins, depth[from]));
      }
      this.builder.endCluster(1);
    }
  }

  /** Returns the depth that is still to be marked: `begins` if the group gave no row. */
  private projectGroup({ z, matrix }: Working, from: number, to: number, begins: number): number {
    const { q, width, builder } = this;
    const m = to - from;
    const columns = (this.columns = room(this.columns, q * (m + 1)));
    const hasColumns = this.structure.widths.length > 0;
    for (let j = 0; j < q; j++) {
      for (let i = 0; i < m; i++) columns[j * m + i] = hasColumns ? z[(from + i) * q + j] : 1;
      columns[q * m + j] = dot(columns, j * m, columns, j * m, m);
    }
    for (let j = 0; j < q; j++) {
      const squares = dot(columns, j * m, columns, j * m, m);
      if (!(squares > 1e-22 * columns[q * m + j])) continue;
      const row = builder.addRow(0, begins);
      begins = this.levels;
      eliminateColumn(columns, m, q, j, squares, builder.z, row * q);
      rankOneUpdate(columns, j * m, m, -1, matrix, from * width, width, builder.matrix, row * width);
    }
    return begins;
  }

  /** A Markov chain's likelihood is that of its neighbouring pairs, less that of the rows counted twice. */
  private pair(working: Working): void {
    const { starts, matrix, time } = working;
    const { width, builder, block } = this;
    for (let c = 0; c < working.clusters; c++)
      if (starts[c + 1] - starts[c] > 2)
        addGram(block, width, matrix, (starts[c] + 1) * width, starts[c + 1] - starts[c] - 2);
    addScaled(block, block, -2);
    for (let c = 0; c < working.clusters && time; c++) {
      if (starts[c + 1] - starts[c] === 1) addGram(block, width, matrix, starts[c] * width, 1);
      for (let row = starts[c] + 1; row < starts[c + 1]; row++) {
        builder.copyRow(working, row - 1, 0, 0);
        builder.copyRow(working, row, time[row] - time[row - 1], 1);
        builder.endCluster(1);
      }
    }
  }
}
