import { scoreOf, type Deletion } from "../deletion/deletion.js";
import type { Contribution } from "../models/model.js";
import { room } from "../numerics/buffers.js";
import { dot } from "../numerics/dense.js";
import { scoreClusters, type ClusteredRows } from "../numerics/simd/clusters.js";
import type { ScreenBound, ScreenWidth } from "./null-law.js";

/** What the summary needs of every unit, deleted or not. */
export interface UnitCounts {
  units: number;
  /** The number of units that have a p-value. */
  tested: number;
  /** The number of units that the wide screen would keep. */
  unusual: number;
  /** Σ h / (1 - h) over the leverages of estimable units. */
  relativeLeverage: number;
  /**
   * The most by which a unit's sum of squared whitened residuals exceeds twice their number. A large one hints at
   * masking.
   */
  largestExcess: number;
}

/** From this distance a unit may move a coefficient by a standard error, so it is always deleted. */
export const DOMINANT = 1;

/** The sum of squares of `count` columns of a unit, from the column `first`. */
function squaresOf({ matrix, at, rows }: Contribution, width: number, first: number, count: number): number {
  let squares = 0;
  for (let row = 0, from = at + first; row < rows; row++, from += width)
    squares += dot(matrix, from, matrix, from, count);
  return squares;
}

export const excessOf = (unit: Contribution, { p, responses }: Deletion): number =>
  squaresOf(unit, p + responses, p, responses) - 2 * responses * unit.rows;

/**
 * Passes over the units whose distance is too small to be flagged. It tries three estimates of the distance, each
 * dearer and tighter than the last: bounds from the score and the leverage h, which take O(rp) for r rows; the same
 * with the unit's own hat matrix; and the deletion itself. The bounds hold because no eigenvalue exceeds h, so the
 * shift δ has |f| ≤ |δ| ≤ |f| / (1 - h).
 */
export class Screen {
  private squares: Float64Array = new Float64Array(0);
  private others: Int32Array = new Int32Array(0);

  constructor(
    private readonly deletion: Deletion,
    private readonly bound: ScreenBound,
    private readonly width: ScreenWidth,
  ) {}

  /** Whether the screen passes over the unit that was just deleted, whose distance is known exactly. */
  passesOverDeleted(counts: UnitCounts): boolean {
    const { distance } = this.deletion;
    const [sum, squares] = this.deletion.weightBounds();
    return this.passesOver(distance, distance, sum, squares, counts);
  }

  /**
   * Whether the unit can be passed over without deleting it; if so, it is counted. Its score is left in
   * `deletion.score`.
   */
  spares(unit: Contribution, counts: UnitCounts): boolean {
    const { p, score, responses } = this.deletion;
    const leverage = squaresOf(unit, p + responses, 0, p);
    if (!this.sparesByLeverage(unit.matrix, unit.at, unit.rows, scoreOf(unit, p, score), 0, leverage, counts))
      return false;
    count(counts, leverage, excessOf(unit, this.deletion));
    return true;
  }

  /** Counts the clusters of a batch that the screen passes over, and returns the others. All scores go to `scores`. */
  sift(batch: ClusteredRows, scores: Float64Array, counts: UnitCounts): Int32Array {
    this.squares = room(this.squares, 2 * batch.clusters);
    this.others = room(this.others, batch.clusters);
    const hatSquaresOf = scoreClusters(batch, this.deletion.p, scores, this.squares);
    return this.others.subarray(
      0,
      this.divide(batch.matrix, batch.starts, batch.clusters, scores, hatSquaresOf, counts),
    );
  }

  private divide(
    matrix: Float64Array,
    starts: Int32Array,
    clusters: number,
    scores: Float64Array,
    hatSquaresOf: (cluster: number) => number,
    counts: UnitCounts,
  ): number {
    const { squares, others } = this;
    const { p, responses, projector } = this.deletion;
    let found = 0;
    for (let c = 0; c < clusters; c++) {
      const rows = starts[c + 1] - starts[c];
      const from = c * p * responses;
      const leverage = squares[2 * c];
      if (
        this.sparesByLeverage(matrix, starts[c] * (p + responses), rows, scores, from, leverage, counts) ||
        (!projector && rows <= 3 * p && this.sparesByHat(scores, from, leverage, hatSquaresOf(c), counts))
      )
        count(counts, leverage, squares[2 * c + 1] - 2 * responses * rows);
      else others[found++] = c;
    }
    return found;
  }

  /**
   * The cheapest test. The n weights ν add up to at least the leverage h, so their squares add up to at least h² / n.
   */
  private sparesByLeverage(
    matrix: Float64Array,
    at: number,
    rows: number,
    scores: Float64Array,
    from: number,
    leverage: number,
    counts: UnitCounts,
  ): boolean {
    if (!(leverage < 0.5)) return false;
    const { deletion } = this;
    const { p, k, responses, projector } = deletion;
    const whole = dot(scores, from, scores, from, p * responses);
    const squares = projector ? deletion.lengthsOf(scores, from, responses, p) : whole;
    const chosen = projector ? deletion.lengthsOf(matrix, at, rows, p + responses) : leverage;
    const longest = Math.sqrt(squares) + (Math.sqrt(whole) * leverage) / (1 - leverage);
    const most = longest * longest;
    return most < DOMINANT && this.passesOver(0, most, chosen, (chosen * chosen) / Math.min(rows, k), counts);
  }

  /** `hatSquares` is the sum of the squared eigenvalues of the unit's hat matrix. */
  private sparesByHat(
    scores: Float64Array,
    from: number,
    leverage: number,
    hatSquares: number,
    counts: UnitCounts,
  ): boolean {
    const { p, responses } = this.deletion;
    const least = dot(scores, from, scores, from, p * responses);
    const most = least / ((1 - leverage) * (1 - leverage));
    return leverage < 0.5 && most < DOMINANT && this.passesOver(least, most, leverage, hatSquares, counts);
  }

  /**
   * Whether a unit whose distance lies between `least` and `most` can be passed over. A unit that only the narrow
   * screen passes over must be counted as unusual, so a range that straddles the wide screen's bound gives false.
   */
  private passesOver(least: number, most: number, sum: number, squares: number, counts: UnitCounts): boolean {
    const { responses } = this.deletion;
    const wide = this.bound("wide", sum, squares, responses);
    if (most < wide) return true;
    if (!(least >= wide && most < this.bound(this.width, sum, squares, responses))) return false;
    counts.unusual++;
    return true;
  }
}

function count(counts: UnitCounts, leverage: number, excess: number): void {
  counts.units++;
  counts.tested++;
  counts.relativeLeverage += leverage / (1 - leverage);
  counts.largestExcess = Math.max(counts.largestExcess, excess);
}
