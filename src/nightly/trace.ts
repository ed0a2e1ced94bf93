import { periodOf, type Calendar } from "../audit/calendar.js";
import type { Explained, Explanations } from "../audit/explain/findings.js";
import type { Dataset } from "../dataset/dataset.js";
import type { Fresh } from "./ledger.js";
import type { LoadMap } from "./loads.js";
import type { PeriodName } from "./memory.js";
import type { Novelty } from "./novelty.js";
import { hashesOf, loadRows, type RowPieces } from "./rows.js";
import { Sightings } from "./still-there.js";

export const rowsOfData = ({ pieces, unusable }: Dataset): RowPieces => ({ pieces, blanks: unusable?.blanks ?? [] });

const nameOf = ({ loads, bin, starts }: Calendar, period: number): PeriodName =>
  loads ? { load: loads[period] } : { bin, start: starts[period] };

/** Tonight's findings, each with how to know its rows again and how many of them are new. Periods come first, in order. */
export async function traced(
  data: Dataset,
  calendar: Calendar,
  { clusters, periods }: Explanations,
  { novelty, loads }: { novelty: Novelty; loads: LoadMap },
): Promise<Fresh[]> {
  const start = (found: Explained): Omit<Fresh, "scope"> & { firstTime: number } => ({
    found,
    newRows: 0,
    isCurrent: false,
    before: { row: found.rows[0] ?? 0 },
    firstTime: Infinity,
  });
  const ofPeriods = [...periods]
    .sort(([a], [b]) => a - b)
    .map(([position, found]) => ({
      ...start(found),
      scope: "period" as const,
      period: { ...nameOf(calendar, position), digest: 0 },
      hashes: undefined,
      // A period without rows is new if it is later than any before.
      newRows: Number(found.rows.length === 0 && position >= (calendar.judged ?? 0)),
    }));
  const ofClusters = [...clusters.values()].map((found) => ({
    ...start(found),
    scope: "cluster" as const,
    hashes: [] as number[],
  }));
  const all = [...ofPeriods, ...ofClusters];
  if (all.length === 0) return [];
  const owners = new Map(all.flatMap((fresh) => Array.from(fresh.found.rows, (row) => [row, fresh] as const)));
  const sightings = new Sightings(ofPeriods, loads);
  for await (const loaded of loadRows(data.design.plan, rowsOfData(data), data.runtime)) {
    const [{ numbers, times }, hashes] = [loaded, hashesOf(loaded.frame)];
    sightings.add(loaded, hashes);
    numbers.forEach((row, i) => {
      const fresh = owners.get(row);
      if (!fresh) return;
      const isNew = novelty.isNew(row, times[i]);
      fresh.hashes?.push(hashes[i]);
      fresh.newRows += Number(isNew);
      fresh.firstTime = Math.min(fresh.firstTime, times[i]);
      fresh.isCurrent ||= isNew && periodOf(calendar, times[i], row) === calendar.starts.length - 1;
    });
  }
  for (const { period } of ofPeriods) period.digest = sightings.ofPeriod(period).digest;
  const goesByTime = !calendar.loads && calendar.starts.length > 0;
  return all.map(({ firstTime, ...fresh }) => (goesByTime ? { ...fresh, before: { time: firstTime } } : fresh));
}
