import { LoadedPiece, type ClusterBatch } from "../dataset/loaded-piece.js";
import { holds, room } from "../numerics/buffers.js";
import { periodOf, type Calendar } from "./calendar.js";

/** What the audit's passes need to know of the data as a whole. They see every row, also those that the fit did not. */
export interface Overview {
  clusters: number;
  calendar: Calendar;
  /** The numbers of the rows that hold an impossible value, ascending. */
  impossible: Float64Array;
  /** By period: 1 if it is set aside, so that its rows say nothing of their clusters. */
  isAside: Uint8Array;
}

/** A row that counts for its cluster; one of a period that is set aside; one whose values cannot be used. */
export const KEPT = 0;
export const ASIDE = 1;
export const UNUSABLE = 2;

/** The period and the status of each row of a batch, in reused space. */
export class RowStatus {
  periods: Int32Array = new Int32Array(0);
  status: Uint8Array = new Uint8Array(0);

  constructor(private readonly overview: Overview) {}

  load({ rows, time, loaded, firstRow }: ClusterBatch): this {
    const { calendar, impossible, isAside } = this.overview;
    const periods = (this.periods = room(this.periods, rows)).fill(-1, 0, rows);
    const status = (this.status = room(this.status, rows)).fill(KEPT, 0, rows);
    const { starts } = calendar;
    const places = calendar.loads ? loaded.rowNumbers.subarray(firstRow) : time;
    for (let row = 0, period = -1; places && starts.length > 0 && row < rows; row++) {
      // A cluster's next row is usually in the next period.
      const place = places[row];
      period = periods[row] = starts[period + 1] === place ? period + 1 : periodOf(calendar, place, place);
      if (isAside[period] === 1) status[row] = ASIDE;
    }
    for (let row = 0; impossible.length > 0 && row < rows; row++)
      if (holds(impossible, loaded.rowNumbers[firstRow + row])) status[row] = UNUSABLE;
    return this;
  }
}

/** The number of a cluster's first row, by which the audit refers to the cluster until it needs its key. */
export const ownerOf = ({ loaded, firstRow, starts }: ClusterBatch, cluster: number): number =>
  loaded.rowNumbers[firstRow + starts[cluster]];

/** Orders two rows of a piece by their values, the time first. Rows that compare as equal are copies. */
export function byValues(loaded: LoadedPiece): (a: number, b: number) => number {
  const { plan, cluster } = loaded.design;
  const columns = [...(plan.time === undefined ? [] : [loaded.values[plan.time]]), ...loaded.values];
  const inner = plan.groupings.map((_, grouping) => grouping).filter((grouping) => grouping !== cluster);
  return (a, b) => {
    for (let j = 0; j < columns.length; j++) {
      const difference = columns[j][a] - columns[j][b];
      if (difference) return difference;
    }
    for (const grouping of inner) {
      const [first, second] = [loaded.label(grouping, a), loaded.label(grouping, b)];
      if (first !== second) return first < second ? -1 : 1;
    }
    return 0;
  };
}
