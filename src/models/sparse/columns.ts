import { canonical, Dictionary } from "../../data/dictionary.js";
import type { ClusterBatch, LoadedPiece } from "../../dataset/loaded-piece.js";
import { UndueError } from "../../errors.js";
import { room } from "../../numerics/buffers.js";
import type { Design } from "../../terms/design.js";
import { effectCount } from "../../terms/effects.js";
import type { NuisanceTerm } from "../../terms/nuisance.js";

/** A nuisance term's columns: `width` for each level. */
export interface Block {
  term: NuisanceTerm;
  width: number;
  /** Where a random term's columns start in the batch's z. */
  zStart: number;
  /** Its range among the shared columns, which is empty for a term that lies within the clusters. */
  start: number;
  end: number;
}

export function blocksOf({ nuisance = [], effects }: Design): Block[] {
  let end = 0;
  return nuisance.map((term) => {
    const { source } = term;
    const level = effects.find(({ grouping }) => "grouping" in source && grouping === source.grouping);
    const [start, width] = [end, level?.width ?? 1];
    end += width * term.sharedLevels;
    return { term, width, zStart: level?.start ?? 0, start, end };
  });
}

/** Each row's level. Those of a term that crosses the clusters have the same numbers in every piece. */
function codesOf({ source, name, sharedLevels }: NuisanceTerm, loaded: LoadedPiece): Int32Array {
  if ("variable" in source) return Int32Array.from(loaded.values[source.variable]);
  const own = loaded.labels(source.grouping);
  if (!source.labels) return source.grouping === loaded.design.cluster ? own.codes : canonical(own).codes;
  const known = new Dictionary().add(source.labels);
  const codes = known.encode(own);
  if (known.size > sharedLevels)
    throw new UndueError(
      "UNSUPPORTED_MODEL",
      `${name} has a level that the fit has not seen. Check all rows together.`,
    );
  return codes;
}

/**
 * The sparse matrix W of the effects that cross the clusters, for one batch. Each row has `perRow` entries, in
 * ascending columns. Random effects are scaled by Λ, so that their coefficients are standard normal.
 */
export class LevelColumns {
  readonly local: Block[];
  readonly shared: Block[];
  /** The number of columns of W. */
  readonly size: number;
  readonly perRow: number;
  columns: Int32Array = new Int32Array(0);
  values: Float64Array = new Float64Array(0);
  private rows = 0;
  private readonly q: number;
  private loaded?: LoadedPiece;
  private readonly codes = new Map<Block, Int32Array>();

  /** Without `lambda`, nothing is scaled. */
  constructor(
    design: Design,
    private readonly lambda?: Float64Array,
  ) {
    const blocks = blocksOf(design);
    this.local = blocks.filter(({ start, end }) => start === end);
    this.shared = blocks.filter(({ start, end }) => start < end);
    this.size = blocks.at(-1)?.end ?? 0;
    this.perRow = effectCount(this.shared);
    this.q = effectCount(design.effects);
  }

  /** The level of each row of a batch. */
  levelsOf(block: Block, { loaded, firstRow, rows }: ClusterBatch): Int32Array {
    if (loaded !== this.loaded) this.codes.clear();
    this.loaded = loaded;
    const codes = this.codes.get(block) ?? codesOf(block.term, loaded);
    this.codes.set(block, codes);
    return codes.subarray(firstRow, firstRow + rows);
  }

  /** A row's value in the j-th column of its level. */
  valueAt({ term, zStart, width }: Block, z: Float64Array, row: number, j: number): number {
    if (!term.isRandom) return 1;
    const { q, lambda } = this;
    if (!lambda) return z[row * q + zStart + j];
    let sum = 0;
    for (let i = zStart + j; i < zStart + width; i++) sum += z[row * q + i] * lambda[i * q + zStart + j];
    return sum;
  }

  load(batch: ClusterBatch): this {
    const { perRow } = this;
    const { rows, z } = batch;
    const columns = (this.columns = room(this.columns, rows * perRow));
    const values = (this.values = room(this.values, rows * perRow));
    let entry = 0;
    for (const block of this.shared) {
      const levels = this.levelsOf(block, batch);
      for (let j = 0; j < block.width; j++, entry++)
        for (let row = 0, at = entry; row < rows; row++, at += perRow) {
          columns[at] = block.start + levels[row] * block.width + j;
          values[at] = this.valueAt(block, z, row, j);
        }
    }
    this.rows = rows;
    return this;
  }

  /** η += W·effects + level */
  addShared(effects: Float64Array, eta: Float64Array, level = 0): void {
    const { columns, values, perRow, rows } = this;
    for (let row = 0, at = 0; row < rows; row++) {
      let sum = level;
      for (let k = 0; k < perRow; k++, at++) sum += values[at] * effects[columns[at]];
      eta[row] += sum;
    }
  }
}
