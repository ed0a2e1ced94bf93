import { definePass } from "../dataset/pass.js";
import { holds } from "../numerics/buffers.js";
import { KEPT, RowStatus, type Overview } from "./row-status.js";

/** The rows of one piece that are to be set aside, by their numbers, ascending. */
export interface Located {
  /** Those that are set aside one by one. */
  ofRows: Float64Array;
  ofClusters: Float64Array;
  /** For each of the rows asked about that is here, the key of its cluster. */
  keys: [row: number, key: string][];
}

/** Finds the clusters that hold some rows, and the rows of those clusters and those that are set aside. */
export const locatePass = definePass<{ overview: Overview; rows: Float64Array }, Located[]>(
  "audit-locate",
  ({ overview, rows }) => {
    const rowStatus = new RowStatus(overview);
    const [ofRows, ofClusters]: number[][] = [[], []];
    const keys: Located["keys"] = [];
    return {
      ignoresMatrix: true,
      empty: () => [],
      add(_, batch) {
        const { loaded, firstRow, firstCluster, starts } = batch;
        const { status } = rowStatus.load(batch);
        const numbers = loaded.rowNumbers.subarray(firstRow);
        for (let c = 0; c < batch.clusters; c++) {
          const before = keys.length;
          for (let row = starts[c]; row < starts[c + 1]; row++) {
            if (status[row] !== KEPT) ofRows.push(numbers[row]);
            if (holds(rows, numbers[row])) keys.push([numbers[row], loaded.key(firstCluster + c)]);
          }
          for (let row = starts[c]; keys.length > before && row < starts[c + 1]; row++) ofClusters.push(numbers[row]);
        }
      },
      seal: (state) =>
        void state.push({
          ofRows: new Float64Array(ofRows).sort(),
          ofClusters: new Float64Array(ofClusters).sort(),
          keys,
        }),
    };
  },
  (a, b) => a.concat(b),
);
