import type { ClusterBatch } from "../dataset/loaded-piece.js";
import { room } from "../numerics/buffers.js";
import { byValues, KEPT, UNUSABLE } from "./row-status.js";

/** Up to this many rows at one time are compared pair by pair; more are sorted. */
const FEW = 12;

/** Finds the rows that repeat an earlier row of their cluster in every column that the model uses. */
export class Repeats {
  /** For the rows of the last batch: 1 for each copy after the first. */
  isCopy: Uint8Array = new Uint8Array(0);

  load({ loaded, firstRow, rows, clusters, starts, time }: ClusterBatch, status: Uint8Array): Uint8Array {
    const isCopy = (this.isCopy = room(this.isCopy, rows)).fill(0, 0, rows);
    const compare = byValues(loaded);
    // Most rows differ in their response, which is quick to see.
    const quick = loaded.values[loaded.design.plan.responses[0]].subarray(firstRow);
    for (let c = 0; c < clusters; c++)
      for (let from = starts[c], to = from + 1; from < starts[c + 1]; from = to++) {
        while (to < starts[c + 1] && (!time || time[to] === time[from])) to++;
        if (to - from > FEW) {
          const order = new Int32Array(to - from)
            .map((_, i) => firstRow + from + i)
            .sort((a, b) => compare(a, b) || a - b);
          for (let i = 1; i < order.length; i++)
            if (compare(order[i - 1], order[i]) === 0) isCopy[order[i] - firstRow] = 1;
        } else
          for (let row = from + 1; row < to; row++)
            for (let other = from; other < row && isCopy[row] === 0; other++)
              if (!(Math.abs(quick[other] - quick[row]) > 0) && compare(firstRow + other, firstRow + row) === 0)
                isCopy[row] = 1;
      }
    for (let row = 0; row < rows; row++) if (status[row] === UNUSABLE) isCopy[row] = 0;
    return isCopy;
  }
}

/**
 * The share of rows that are copies in the ordinary course. Where few clusters have any, each of those counts once, so
 * that a few duplicated clusters do not make copies look usual.
 */
export function usualRepeats(sample: ClusterBatch, status: Uint8Array, isWhole: boolean): number {
  const {
    clusters,
    starts,
    time,
    responses: [response],
  } = sample;
  const isCopy = new Repeats().load(sample, status);
  let [rows, copies, repeaters, ties] = [0, 0, 0, 0];
  for (let c = 0; c < clusters; c++) {
    const before = copies;
    for (let row = starts[c]; row < starts[c + 1]; row++) {
      if (status[row] !== KEPT) continue;
      rows++;
      copies += isCopy[row];
      ties += Number(row > starts[c] && !isCopy[row] && response[row] === response[row - 1]);
    }
    repeaters += Number(copies > before);
  }
  if (repeaters > Math.max(2, clusters / 4)) return copies / rows;
  // If no two rows could well agree by chance, one copy is enough to count.
  const byChance = isWhole && time && ties < 0.05 * rows ? 1e-5 : 0.5;
  return (Math.max(0, repeaters - 1) + byChance) / rows;
}

/** The signed root of the Poisson deviance of a cluster's copies. */
export function repeatScore(copies: number, rows: number, usual: number): number {
  const expected = usual * rows;
  return copies <= expected ? 0 : Math.sqrt(2 * (copies * Math.log(copies / expected) - copies + expected));
}
