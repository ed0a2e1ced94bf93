import { room } from "../../numerics/buffers.js";
import type { SparseRows } from "./rows.js";

/** The t columns of W that the cluster in focus has rows in, and E = UᵀW on them. */
export class Touched {
  count = 0;
  /** In ascending order. */
  readonly columns: Int32Array;
  /** For a column of W that is touched, its position in `columns`. */
  readonly positions: Int32Array;
  /** E, with q rows of t. */
  overlap: Float64Array = new Float64Array(0);

  constructor(private readonly rows: SparseRows) {
    this.columns = new Int32Array(rows.shared.size);
    this.positions = new Int32Array(rows.shared.size);
  }

  find(): void {
    const { columns: all, values, perRow } = this.rows.shared;
    const { from, rows, q, u } = this.rows.local;
    const { columns, positions } = this;
    let t = 0;
    for (let at = from * perRow; at < (from + rows) * perRow; at++) {
      const column = all[at];
      if (positions[column] >= t || columns[positions[column]] !== column) columns[(positions[column] = t++)] = column;
    }
    this.sort((this.count = t));
    const overlap = (this.overlap = room(this.overlap, q * t));
    for (let i = 0; i < q * t; i++) overlap[i] = 0;
    for (let j = 0; j < q; j++)
      for (let i = 0, at = from * perRow; i < rows; i++)
        for (let k = 0; k < perRow; k++, at++) overlap[j * t + positions[all[at]]] += u[j * rows + i] * values[at];
  }

  /** A few values are sorted faster in place than by a call into the engine. */
  private sort(t: number): void {
    const { columns, positions } = this;
    if (t > 32) columns.subarray(0, t).sort();
    else
      for (let i = 1; i < t; i++) {
        const column = columns[i];
        let j = i;
        for (; j > 0 && columns[j - 1] > column; j--) columns[j] = columns[j - 1];
        columns[j] = column;
      }
    for (let i = 0; i < t; i++) positions[columns[i]] = i;
  }
}
