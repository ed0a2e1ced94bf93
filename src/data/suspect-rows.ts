import { joined } from "../numerics/buffers.js";

/** A stretch of rows that are all clean, or all suspect for one finding. */
export interface Stretch<Finding> {
  /** Positions within the rows that were asked about, from 0, without `to`. */
  from: number;
  to: number;
  finding?: Finding;
}

/** Tells which finding puts a row in doubt. A row that several name belongs to the first of them. */
export class SuspectRows<Finding extends { rows: Float64Array }> {
  /** The suspect rows' numbers in the input, from 1, ascending and each once. */
  private readonly rows: Float64Array;
  private readonly owners: Int32Array;

  constructor(private readonly findings: readonly Finding[]) {
    this.rows = joined(findings.map(({ rows }) => rows))
      .sort()
      .filter((row, i, all) => row !== all[i - 1]);
    this.owners = new Int32Array(this.rows.length);
    for (let k = findings.length - 1; k >= 0; k--)
      for (const row of findings[k].rows) this.owners[this.firstFrom(row)] = k;
  }

  /** Divides the `length` rows that follow the first `rowsBefore` of the input. */
  *stretches(rowsBefore: number, length: number): Generator<Stretch<Finding>> {
    const { rows, owners } = this;
    const position = (at: number): number => Math.min(length, (rows[at] ?? Infinity) - rowsBefore - 1);
    for (let from = 0, at = this.firstFrom(rowsBefore + 1); from < length;) {
      let to = position(at);
      if (to > from) yield { from, to };
      else {
        const owner = owners[at];
        for (; to < length && position(at) === to && owners[at] === owner; at++) to++;
        yield { from, to, finding: this.findings[owner] };
      }
      from = to;
    }
  }

  /** The index of the first suspect row that is `row` or later. */
  private firstFrom(row: number): number {
    let [low, high] = [0, this.rows.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.rows[middle] < row) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
