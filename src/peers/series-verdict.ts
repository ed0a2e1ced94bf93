import { fold, type Dataset } from "../dataset/dataset.js";
import { definePass } from "../dataset/pass.js";
import { joined } from "../numerics/buffers.js";
import { ENOUGH_PAST } from "../series/thresholds.js";
import type { Binning } from "../time/binning.js";
import { judgeTable, noVerdict, type TableSettings, type TableVerdict } from "../verdict/judge-table.js";
import { SHARES } from "./failure.js";
import type { Overview } from "./row-status.js";
import { tableRowsOf } from "./table-rows.js";

/** The verdict on a model's rows as series, and what that leaves for the clusters' peers to judge. */
export interface SeriesOutcome extends Pick<Overview, "clusters" | "grid" | "aside" | "series"> {
  verdict: TableVerdict;
}

export const clusterCountPass = definePass<null, { clusters: number }>(
  "audit-clusters",
  () => ({
    ignoresMatrix: true,
    empty: () => ({ clusters: 0 }),
    add: (state, batch) => void (state.clusters += batch.clusters),
  }),
  (a, b) => ({ clusters: a.clusters + b.clusters }),
);

/** A nightly audit's loads, which serve as periods where the times do not tell new rows from old. */
function loadsAsPeriods({ arrivals }: Dataset): Binning | undefined {
  if (!arrivals || arrivals.loads.length < 2) return undefined;
  const { loads } = arrivals;
  return {
    kind: "listed",
    starts: Float64Array.from(loads, ({ firstRow }) => firstRow),
    names: loads.map(({ id }) => id),
  };
}

/** Judges a model's long clusters against their own past, and its periods as a whole. */
export async function judgeSeriesOf(original: Dataset, settings: TableSettings): Promise<SeriesOutcome> {
  const data = { ...original, pieces: original.pieces.map((piece) => ({ ...piece, without: undefined })) };
  const { arrivals, design, runtime } = data;
  const loads = loadsAsPeriods(data);
  const goesByTime = design.plan.time !== undefined && (!loads || arrivals?.timeAdvances === true);
  if (data.isUnfinished || (!goesByTime && !loads))
    return {
      ...(await fold(data, clusterCountPass, null, "scoring")),
      aside: new Float64Array(0),
      verdict: noVerdict(),
    };

  const table = await tableRowsOf(data, goesByTime);
  const rebin = (byTime?: Binning): Binning | undefined => (goesByTime && byTime) || loads;
  const verdict = await judgeTable(
    table,
    {
      ...settings,
      alpha: SHARES.series * (settings.alpha ?? 0.05),
      rebin,
      splitsDays: arrivals?.splitsDays,
      judgedUntil: arrivals?.lastTime,
    },
    runtime,
  );
  const { grid, findings, series: keys, hasSingleRows } = verdict;
  const isLong = grid !== undefined && grid.bins.length >= ENOUGH_PAST;
  const isAll = design.cluster === undefined ? hasSingleRows : keys.length >= table.modelClusters;
  return {
    clusters: table.modelClusters,
    grid,
    aside: joined(findings.map(({ rows }) => rows)).sort(),
    series: isLong && (isAll || keys.length > 0) ? { keys: isAll ? "all" : new Set(keys), hasSingleRows } : undefined,
    verdict,
  };
}
