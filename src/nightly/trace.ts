import type { Dataset } from "../dataset/dataset.js";
import { countUpTo } from "../numerics/buffers.js";
import type { Explanations, Placed } from "../peers/explain/findings.js";
import { loadsOf, periodFinder, type Grid } from "../time/grid.js";
import type { Fresh } from "./ledger.js";
import type { LoadMap } from "./loads.js";
import { keepsRowsOut, type PeriodName } from "./memory.js";
import type { Novelty } from "./novelty.js";
import { hashesOf, loadRows, type RowPieces } from "./rows.js";
import { Sightings } from "./still-there.js";

export const rowsOfData = ({ pieces, unusable }: Dataset): RowPieces => ({ pieces, blanks: unusable?.blanks ?? [] });

function nameOf(grid: Grid, from: number, until: number): PeriodName {
  const { binning, bins, starts } = grid;
  const load = loadsOf(grid)?.[bins[until]];
  if (load !== undefined) return { load };
  return binning.kind === "listed"
    ? { first: starts[from], last: starts[until] }
    : { binning, first: bins[from], last: bins[until] };
}

/** How many of the periods, from the first, an earlier night has judged. */
function judgedBefore({ arrivals }: Dataset, grid?: Grid): number {
  if (!arrivals || !grid) return 0;
  return loadsOf(grid) ? countUpTo(grid.bins, arrivals.earlierLoads - 1) : countUpTo(grid.starts, arrivals.lastTime);
}

/** Tonight's findings, each with how to know its rows again and how many of them are new. Periods come first, in order. */
export async function traced(
  data: Dataset,
  grid: Grid | undefined,
  { clusters, periods }: Explanations,
  { novelty, loads }: { novelty: Novelty; loads: LoadMap },
): Promise<Fresh[]> {
  const start = (found: Placed, scope: Fresh["scope"]): Fresh & { firstTime: number } => {
    const { rows, from = 0, until = 0, pattern } = found;
    const isPlaced = grid !== undefined && (scope === "period" || rows.length === 0);
    return {
      found,
      scope,
      ...(isPlaced && {
        period: { ...nameOf(grid, from, pattern === "step" && rows.length === 0 ? from : until), digest: 0 },
      }),
      hashes: [],
      // A finding without rows is new if it starts later than any period before.
      newRows: Number(rows.length === 0 && from >= judgedBefore(data, grid)),
      isCurrent: false,
      before: { row: rows[0] ?? 0 },
      firstTime: Infinity,
    };
  };
  const all = [
    ...[...periods].sort(([a], [b]) => a - b).map(([, found]) => start(found, "period")),
    ...[...clusters.values()].map((found) => start(found, "cluster")),
  ];
  if (all.length === 0) return [];
  const owners = new Map<number, typeof all>();
  for (const fresh of all) for (const row of fresh.found.rows) owners.set(row, [...(owners.get(row) ?? []), fresh]);
  const [sightings, periodOf] = [new Sightings(all, loads), periodFinder(grid)];
  for await (const loaded of loadRows(data.design.plan, rowsOfData(data), data.runtime)) {
    const [{ numbers, times }, hashes] = [loaded, hashesOf(loaded)];
    sightings.add(loaded, hashes);
    numbers.forEach((row, i) => {
      for (const fresh of owners.get(row) ?? []) {
        const isNew = novelty.isNew(row, times[i]);
        fresh.hashes?.push(hashes[i]);
        fresh.newRows += Number(isNew);
        fresh.firstTime = Math.min(fresh.firstTime, times[i]);
        fresh.isCurrent ||= isNew && periodOf(times[i], row) === (grid?.bins.length ?? 0) - 1;
      }
    });
  }
  for (const fresh of all) {
    if (!fresh.period) continue;
    const { digest, rows } = sightings.ofPeriod(fresh.period);
    fresh.period.digest = digest;
    if (rows.length === fresh.found.rows.length || !keepsRowsOut(fresh.found)) fresh.hashes = undefined;
  }
  const goesByTime = grid !== undefined && !loadsOf(grid);
  return all.map(({ firstTime, ...fresh }) => (goesByTime ? { ...fresh, before: { time: firstTime } } : fresh));
}
