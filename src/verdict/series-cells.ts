import { centreOf, type SortedCells } from "../metrics/cells.js";
import { ascending, quantileOf } from "../numerics/order.js";
import { UNKNOWN } from "../series/runs.js";
import { WILD_COVARIATE } from "../series/thresholds.js";
import { positionOf } from "../time/grid.js";
import { ROW_COUNT } from "./incident.js";
import type { Layout } from "./layout.js";

/** One series' cells, spread over the periods from its first to its last. */
export class SeriesCells {
  readonly first: number;
  /** By period: its cell, or -1. */
  readonly cellAt: Int32Array;

  /** With `toEnd`, it goes on to the table's last period. */
  constructor(
    readonly cells: SortedCells,
    series: number,
    private readonly layout: Layout,
    toEnd = false,
  ) {
    const [from, to] = [cells.starts[series], cells.starts[series + 1]];
    const periods = new Int32Array(to - from);
    for (let i = 0; i < periods.length; i++) periods[i] = positionOf(layout.grid, cells.bins[from + i]);
    this.first = periods.find((period) => period >= 0) ?? 0;
    const last = periods.findLast((period) => period >= 0) ?? -1;
    this.cellAt = new Int32Array((toEnd && last >= 0 ? layout.grid.bins.length : last + 1) - this.first).fill(-1);
    periods.forEach((period, i) => period >= 0 && (this.cellAt[period - this.first] = from + i));
  }

  get length(): number {
    return this.cellAt.length;
  }

  /** A part of something that the table has by period. */
  within<Values extends Float64Array | Uint8Array>(values: Values): Values {
    return values.subarray(this.first, this.first + this.length) as Values;
  }

  map(valueOf: (cell: number, t: number) => number): Float64Array {
    const values = new Float64Array(this.length);
    for (let t = 0; t < values.length; t++) values[t] = this.cellAt[t] < 0 ? NaN : valueOf(this.cellAt[t], t);
    return values;
  }

  marks(isMarked: (cell: number) => boolean): Uint8Array {
    return new Uint8Array(this.length).map((_, t) => (this.cellAt[t] < 0 ? UNKNOWN : Number(isMarked(this.cellAt[t]))));
  }

  /** A column's centres, or the number of rows, which is 0 where the table has some and the series none. */
  values(column: number): Float64Array {
    const { cells, layout, first } = this;
    if (column !== ROW_COUNT) return this.map((cell) => centreOf(cells.columns[column], cell, layout.columns[column]));
    return Float64Array.from(this.cellAt, (cell, t) =>
      layout.isAbsent[first + t] || layout.isPartial[first + t] ? NaN : (cells.rows[cell] ?? 0),
    );
  }

  /** The covariates and conditions that change within the series, and the periods in which they cannot be relied on. */
  explanations(): { covariates: Float64Array[]; isUnusual: Uint8Array } {
    const holidays = this.within(this.layout.isHoliday);
    const isUnusual = holidays.slice();
    const covariates = this.layout.columns.flatMap(({ role }, column) => {
      if (role !== "covariate" && role !== "condition") return [];
      const values = this.values(column);
      const sorted = ascending(values);
      const [low, middle, high] = [0.1, 0.5, 0.9].map((share) => quantileOf(sorted, share));
      const unit = high - low || sorted[sorted.length - 1] - sorted[0];
      if (!(unit > 0)) return [];
      const scaled = values.map((value) => (value - middle) / unit);
      scaled.forEach((value, t) => this.cellAt[t] >= 0 && !(Math.abs(value) < WILD_COVARIATE) && (isUnusual[t] = 1));
      return [scaled.map((value) => (Math.abs(value) < WILD_COVARIATE ? value : 0))];
    });
    const days = [Float64Array.from(holidays), ...this.layout.weekends.map((each) => this.within(each))];
    return { covariates: [...covariates, ...days.filter((each) => each.includes(1))], isUnusual };
  }
}
