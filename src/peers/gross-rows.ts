import { fold, type Dataset } from "../dataset/dataset.js";
import type { ClusterBatch } from "../dataset/loaded-piece.js";
import { definePass } from "../dataset/pass.js";
import { medianOf } from "../numerics/order.js";
import { characterOf } from "../series/scale.js";
import { roughSpread } from "../series/tame.js";
import { GROSS_CHANGE } from "../series/thresholds.js";
import { storedResponse } from "./explain/stored-response.js";
import { manyOf } from "./extremes.js";
import { certain, type Failure } from "./failure.js";
import { KEPT, leftToPeers, NOTHING_ELSE, ownerOf, RowStatus, type Overview } from "./row-status.js";

/** A gross row is also this many spreads from its cluster, which no tail of sound data reaches. */
const GROSS_SPREADS = 12;

/** A positive response, on the log scale: its median, its spread within clusters, and the distance that is gross. */
interface Amount {
  variable: number;
  typical: number;
  spread: number;
  reach: number;
}

interface GrossRows {
  rows: number[];
  failures: Failure[];
}

function logsOf(
  { loaded, firstRow }: ClusterBatch,
  status: Uint8Array,
  variable: number,
  from: number,
  to: number,
): Float64Array {
  const values = loaded.values[variable].subarray(firstRow + from, firstRow + to);
  return values.map((value, i) => (value > 0 && status[from + i] === KEPT ? Math.log(value) : NaN));
}

function spansLessThan(values: Float64Array, from: number, to: number, ratio: number): boolean {
  let [least, most] = [Infinity, 0];
  for (let row = from; row < to; row++) {
    if (values[row] > 0 && values[row] < least) least = values[row];
    if (values[row] > most) most = values[row];
  }
  return most < ratio * least;
}

export const grossPass = definePass<{ overview: Overview; amounts: Amount[] }, GrossRows>(
  "audit-gross-rows",
  ({ overview, amounts }) => {
    const rowStatus = new RowStatus({ ...overview, grid: undefined });
    return {
      ignoresMatrix: true,
      empty: () => ({ rows: [], failures: [] }),
      add(found, batch) {
        const { starts, loaded, firstRow } = batch;
        const { status } = rowStatus.load(batch);
        for (const { variable, typical, spread, reach } of amounts)
          for (let c = 0, ratio = Math.exp(reach); c < batch.clusters; c++) {
            if (spansLessThan(loaded.values[variable], firstRow + starts[c], firstRow + starts[c + 1], ratio)) continue;
            if (leftToPeers(overview, batch, c) === NOTHING_ELSE) continue;
            const logs = logsOf(batch, status, variable, starts[c], starts[c + 1]);
            // Most of a cluster's rows may be the wrong ones, so those like the rest of the column count first.
            const likely = logs.filter((value) => Math.abs(value - typical) < reach / 2);
            const centre = medianOf(likely.length > 0 ? likely : logs);
            const gross = [...logs.keys()].filter((i) => Math.abs(logs[i] - centre) > reach);
            for (const i of gross) found.rows.push(loaded.rowNumbers[firstRow + starts[c] + i]);
            if (gross.length === 0) continue;
            const score = Math.abs(logs[gross[0]] - centre) / spread;
            found.failures.push({ ...certain("gross-rows", ownerOf(batch, c), score, reach / spread), variable });
          }
      },
    };
  },
  (a, b) => ({ rows: a.rows.concat(b.rows), failures: a.failures.concat(b.failures) }),
);

/**
 * Finds the rows whose response is a gross factor away from the rest of their cluster, if many clusters have one. The
 * other tests name a fault better, but they learn a tail from the peers, and fail once most peers have such a row.
 * This one needs only a third of neighbouring pairs sound.
 */
export async function findGrossRows(
  data: Dataset,
  sample: ClusterBatch,
  overview: Overview,
): Promise<{ rows: Float64Array; failures: Failure[] }> {
  const { plan, levels, cluster } = data.design;
  const { status } = new RowStatus(overview).load(sample);
  const amounts = (cluster === undefined ? [] : plan.responses).flatMap((_, response): Amount[] => {
    const { variable } = storedResponse(plan, response);
    const logs = logsOf(sample, status, variable, 0, sample.rows);
    const spread = roughSpread(logs, sample.starts.subarray(0, sample.clusters));
    const isAmount = !levels[variable] && spread > 0 && characterOf(sample.loaded.values[variable]).sign === 1;
    return isAmount
      ? [{ variable, typical: medianOf(logs), spread, reach: Math.max(GROSS_CHANGE, GROSS_SPREADS * spread) }]
      : [];
  });
  const found =
    amounts.length > 0 ? await fold(data, grossPass, { overview, amounts }, "scoring") : { rows: [], failures: [] };
  if (found.failures.length <= manyOf(overview.clusters)) return { rows: new Float64Array(0), failures: [] };
  return { rows: Float64Array.from(found.rows).sort(), failures: found.failures };
}
