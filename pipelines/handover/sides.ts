import { distinctNames, lowerCase } from "../../connectors/rows/names.js";
import { BIGINT, TEXT, type Cell, type RowColumn, type RowTable } from "../../connectors/rows/table.js";
import type { SuspectRows, Suspects } from "../../src/host.js";
import type { Side } from "./places.js";

const ADDED: RowColumn[] = [
  { name: "undue_row", type: BIGINT },
  { name: "undue_id", type: TEXT },
  { name: "undue_pattern", type: TEXT },
];

/** The input's columns, then ours. One of the input's that has a name of ours, as from an earlier audit, gets a suffix. */
function quarantineColumns(columns: RowColumn[]): RowColumn[] {
  const ours = ADDED.map(({ name }) => name);
  const free = distinctNames(
    columns.map(({ name }) => name),
    ours,
    lowerCase,
  );
  return [
    ...columns.map((column, k) => (ours.includes(lowerCase(column.name)) ? { ...column, name: free[k] } : column)),
    ...ADDED,
  ];
}

/** Which rows are handed over. Those read are numbered on from `rowsBefore`, and count if that is above `after`. */
export interface Share {
  rowsBefore: number;
  after: number;
}

export const ALL_ROWS: Share = { rowsBefore: 0, after: 0 };

/** The suspect rows of the input, or all the others. */
export function sideOf(input: RowTable, side: Side, suspects: SuspectRows<Suspects>, share: Share): RowTable {
  return {
    columns: side === "clean" ? input.columns : quarantineColumns(input.columns),
    async *batches(signal) {
      let { rowsBefore } = share;
      for await (const rows of input.batches(signal)) {
        const taken: Cell[][] = [];
        for (const { from, to, finding } of suspects.stretches(rowsBefore, rows.length)) {
          if (side !== (finding ? "quarantine" : "clean")) continue;
          for (let i = Math.max(from, share.after - rowsBefore); i < to; i++)
            taken.push(finding ? [...rows[i], String(rowsBefore + i + 1), finding.id, finding.pattern] : rows[i]);
        }
        rowsBefore += rows.length;
        if (taken.length > 0) yield taken;
      }
    },
  };
}
