import { addScaled } from "../numerics/dense.js";

/**
 * Sums of something by period: the count and the total of its rows, and then, over the clusters' parts of the period
 * with m rows and the total S, the sums of S², mS and m². Those give an error that lets a part's rows stray together.
 */
export type PeriodSums = [
  counts: Float64Array,
  totals: Float64Array,
  squares: Float64Array,
  products: Float64Array,
  squaredCounts: Float64Array,
];

export const mergeSums = (a: PeriodSums, b: PeriodSums): PeriodSums =>
  a.map((sums, i) => addScaled(sums, b[i])) as PeriodSums;

export class PeriodSummer {
  readonly sums: PeriodSums;
  private period = -1;
  private rows = 0;
  private total = 0;

  constructor(periods: number) {
    this.sums = Array.from({ length: 5 }, () => new Float64Array(periods)) as PeriodSums;
  }

  add(period: number, value: number): void {
    if (period !== this.period) this.endPart();
    this.period = period;
    this.rows++;
    this.total += value;
  }

  /** To be called after each cluster. */
  endPart(): void {
    const { sums, period, rows, total } = this;
    if (rows === 0) return;
    sums[0][period] += rows;
    sums[1][period] += total;
    sums[2][period] += total * total;
    sums[3][period] += rows * total;
    sums[4][period] += rows * rows;
    this.rows = this.total = 0;
  }
}
