import { LoadedPiece, type ClusterBatch } from "../dataset/loaded-piece.js";
import { holds, room } from "../numerics/buffers.js";
import { periodFinder, type Grid } from "../time/grid.js";

/** What the audit's passes need to know of the data as a whole. They see every row, also those that the fit did not. */
export interface Overview {
  clusters: number;
  grid?: Grid;
  /** The numbers, ascending, of the rows that hold an impossible value, and of those with a grossly wrong response. */
  impossible: Float64Array;
  gross: Float64Array;
  /** The same for the rows that the series' verdict holds. They say nothing of their clusters. */
  aside: Float64Array;
  /** The clusters that were judged against their own past, by key; and whether that verdict covers each of their rows. */
  series?: { keys: Set<string> | "all"; hasSingleRows: boolean };
}

/** A row that counts for its cluster; one that is set aside; one whose values cannot be used; one that is gross. */
export const KEPT = 0;
export const ASIDE = 1;
export const UNUSABLE = 2;
export const GROSS = 3;

/** What is left for a cluster's peers to judge besides its level and its covariates: all else, single rows, or nothing. */
export const [ALL_ELSE, SINGLE_ROWS, NOTHING_ELSE] = [0, 1, 2];

export function leftToPeers({ series }: Overview, { loaded, firstCluster }: ClusterBatch, cluster: number): number {
  if (!series || (series.keys !== "all" && !series.keys.has(loaded.key(firstCluster + cluster)))) return ALL_ELSE;
  return series.hasSingleRows ? NOTHING_ELSE : SINGLE_ROWS;
}

/** The period and the status of each row of a batch, in reused space. */
export class RowStatus {
  periods: Int32Array = new Int32Array(0);
  status: Uint8Array = new Uint8Array(0);
  private readonly periodOf: (time: number, row: number) => number;

  constructor(private readonly overview: Overview) {
    this.periodOf = periodFinder(overview.grid);
  }

  load({ rows, time, loaded, firstRow }: ClusterBatch): this {
    const { grid, impossible, gross, aside } = this.overview;
    const periods = (this.periods = room(this.periods, rows)).fill(-1, 0, rows);
    const status = (this.status = room(this.status, rows)).fill(KEPT, 0, rows);
    for (let row = 0; grid && row < rows; row++)
      periods[row] = this.periodOf(time ? time[row] : NaN, loaded.rowNumbers[firstRow + row]);
    for (const [numbers, mark] of [
      [gross, GROSS],
      [impossible, UNUSABLE],
      [aside, ASIDE],
    ] as const)
      for (let row = 0; numbers.length > 0 && row < rows; row++)
        if (holds(numbers, loaded.rowNumbers[firstRow + row])) status[row] = mark;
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
