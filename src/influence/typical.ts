import type { Contribution } from "../models/model.js";
import { room } from "../numerics/buffers.js";
import { dot } from "../numerics/dense.js";
import { scoreClusters, type ClusteredRows } from "../numerics/simd/clusters.js";
import { scoreOf, type Deletion } from "./deletion.js";
import { boundOf, type Screen } from "./null-law.js";

/** What the summary needs of every unit, deleted or not. */
export interface UnitCounts {
  units: number;
  /** The number of units that have a p-value. */
  tested: number;
  /** The number of units that the wide screen would keep. */
  unusual: number;
  /** Σ h / (1 - h) over the leverages of estimable units. */
  relativeLeverage: number;
  /** How far any unit's sum of squared residuals exceeds twice its rows. */
  largestExcess: number;
}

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
 * Spares a unit its deletion if its distance is sure to be below 1, and below a screen's bound. The leverage h bounds
 * every eigenvalue, so |δ - f| ≤ |f|·h/(1 - h), and Σλ² is at least h² over the rank. That takes O(rp) for r rows.
 */
export class Typical {
  private squares: Float64Array = new Float64Array(0);
  private others: Int32Array = new Int32Array(0);

  constructor(
    private readonly deletion: Deletion,
    private readonly screen: Screen,
  ) {}

  /** Counts a unit if it is typical, and says so. Its score is left in the deletion. */
  takes(unit: Contribution, counts: UnitCounts): boolean {
    const { p, score, responses } = this.deletion;
    const leverage = squaresOf(unit, p + responses, 0, p);
    if (!this.isTypical(unit.matrix, unit.at, unit.rows, scoreOf(unit, p, score), 0, leverage)) return false;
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
        this.isTypical(matrix, starts[c] * (p + responses), rows, scores, from, leverage) ||
        (!projector && rows <= 3 * p && this.isPassedOver(scores, from, leverage, hatSquaresOf(c), counts))
      )
        count(counts, leverage, squares[2 * c + 1] - 2 * responses * rows);
      else others[found++] = c;
    }
    return found;
  }

  private isTypical(
    matrix: Float64Array,
    at: number,
    rows: number,
    scores: Float64Array,
    from: number,
    leverage: number,
  ): boolean {
    if (!(leverage < 0.5)) return false;
    const { deletion } = this;
    const { p, k, responses, projector } = deletion;
    const whole = dot(scores, from, scores, from, p * responses);
    const squares = projector ? deletion.lengthsOf(scores, from, responses, p) : whole;
    const chosen = projector ? deletion.lengthsOf(matrix, at, rows, p + responses) : leverage;
    const longest = Math.sqrt(squares) + (Math.sqrt(whole) * leverage) / (1 - leverage);
    return longest * longest < Math.min(1, boundOf("wide", chosen, (chosen * chosen) / Math.min(rows, k), responses));
  }

  /** With Σλ² itself, and |δ| ≥ |f|, nearly every unit's side of each screen is known. */
  private isPassedOver(
    scores: Float64Array,
    from: number,
    leverage: number,
    hatSquares: number,
    counts: UnitCounts,
  ): boolean {
    const { p, responses } = this.deletion;
    const least = dot(scores, from, scores, from, p * responses);
    const most = least / ((1 - leverage) * (1 - leverage));
    if (!(leverage < 0.5 && most < Math.min(1, boundOf(this.screen, leverage, hatSquares, responses)))) return false;
    const wide = boundOf("wide", leverage, hatSquares, responses);
    if (least >= wide) counts.unusual++;
    return least >= wide || most < wide;
  }
}

function count(counts: UnitCounts, leverage: number, excess: number): void {
  counts.units++;
  counts.tested++;
  counts.relativeLeverage += leverage / (1 - leverage);
  counts.largestExcess = Math.max(counts.largestExcess, excess);
}
