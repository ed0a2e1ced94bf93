import type { Origin } from "../dataset/origins.js";
import { definePass } from "../dataset/pass.js";
import { Deleter } from "../deletion/deleter.js";
import type { DeletionSetup } from "../deletion/setup.js";
import { topRows } from "../deletion/top-rows.js";
import type { InfluenceRecord, TopRow } from "../results.js";
import { short, type Listed, type Trace, type TracedRow } from "./evidence.js";
import { spread } from "./sampling.js";

const BACKGROUND_ROWS = 40;

export interface TraceRequest {
  setup: DeletionSetup;
  origins: Origin[];
  /** The variable that places a row; null for its number. */
  axis: number | null;
  /** By id. */
  units: Map<string, Pick<InfluenceRecord, "cluster" | "drivingResponse" | "topRows">>;
  /** The keys of the clusters to draw behind them. */
  background: Set<string>;
  /** About the most rows to keep of a unit's cluster. */
  rows: number;
  unseen?: Float64Array;
}

export interface Traces {
  units: Map<string, { trace: Listed["trace"]; topRows: TopRow[] }>;
  background: Trace[];
}

/** Gets the rows of some clusters, with what the model expects of them. */
export const tracePass = definePass<TraceRequest, Traces>(
  "report-traces",
  (request, design) => {
    const { setup, origins, axis, units, background } = request;
    const deleter = new Deleter(setup, design, request.unseen);
    const { unit } = deleter;
    const responses = setup.fit.responses?.names ?? [""];
    const keys = new Set([...background, ...Array.from(units.values(), ({ cluster }) => cluster)]);

    function traced(row: number, response: number): TracedRow {
      const { loaded, firstRow } = unit.batch;
      const { observed, expected } = unit.scorer.explain(row, response);
      const number = unit.rowNumber(row);
      return [number, axis === null ? number : loaded.values[axis][firstRow + row], observed, short(expected)];
    }

    function visit(state: Traces): void {
      const wanted = units.get(unit.id());
      if (!wanted) return;
      const response = Math.max(0, responses.indexOf(wanted.drivingResponse ?? ""));
      const top = wanted.topRows ?? topRows(deleter, origins, wanted.drivingResponse);
      const clusterRows = unit.batch.rows;
      const kept = new Set([
        ...spread(clusterRows, request.rows),
        ...spread(unit.size, request.rows).map((i) => unit.row(i)),
      ]);
      const own: number[] = [];
      for (let i = 0; i < unit.size; i++) {
        const number = unit.rowNumber(unit.row(i));
        if (top.some(({ row }) => row === number)) kept.add(unit.row(i));
        if (unit.rows && kept.has(unit.row(i))) own.push(number);
      }
      const rows = Array.from(kept, (row) => traced(row, response));
      state.units.set(unit.id(), { topRows: top, trace: { response, rows, clusterRows, ...(unit.rows && { own }) } });
    }

    return {
      empty: () => ({ units: new Map(), background: [] }),
      add(state, batch) {
        const { loaded, firstCluster } = batch;
        for (let cluster = 0; cluster < batch.clusters; cluster++) {
          const key = loaded.key(firstCluster + cluster);
          if (!keys.has(key)) continue;
          deleter.each(loaded.single(batch, cluster), () => visit(state));
          if (!background.has(key) || request.unseen) continue;
          const rows = spread(unit.batch.rows, BACKGROUND_ROWS);
          responses.forEach((_, response) =>
            state.background.push({ response, rows: rows.map((row) => traced(row, response)) }),
          );
        }
      },
    };
  },
  (a, b) => ({ units: new Map([...a.units, ...b.units]), background: a.background.concat(b.background) }),
);
