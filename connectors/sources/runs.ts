/** The number of rows at which a partition is closed: enough to repay a query, few enough to share among threads. */
export const PARTITION_ROWS = 120_000;

/** Consecutive blocks (row groups, record batches) that make one partition. */
export interface Run {
  /** The index of the first block. */
  first: number;
  blocks: number;
  rowsBefore: number;
  rows: number;
}

/** Groups a file's blocks into partitions, given the number of rows in each block. */
export function runsOf(blockRows: readonly number[]): Run[] {
  const runs: Run[] = [];
  // A query costs more the more blocks its file has, so a large file gets larger partitions.
  const total = blockRows.reduce((sum, rows) => sum + rows, 0);
  const targetRows = Math.min(8 * PARTITION_ROWS, Math.max(PARTITION_ROWS, total / 48));
  let rowsBefore = 0;
  blockRows.forEach((rows, first) => {
    const last = runs.at(-1);
    if (last && last.rows < targetRows) {
      last.blocks++;
      last.rows += rows;
    } else runs.push({ first, blocks: 1, rowsBefore, rows });
    rowsBefore += rows;
  });
  return runs.filter((run) => run.rows > 0);
}
