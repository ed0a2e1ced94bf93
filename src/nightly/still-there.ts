import { binned } from "../audit/calendar.js";
import type { LoadMap } from "./loads.js";
import type { OpenFinding, PeriodName } from "./memory.js";
import { digested, type LoadedRows } from "./rows.js";

const keyOf = (period: PeriodName): string =>
  "load" in period ? `load ${period.load}` : `${period.bin} ${period.start}`;

interface Sighting {
  rows: number[];
  digest: number;
}

/** Looks for the rows of some findings: a cluster's by their hashes, and a period's by their times or their load. */
export class Sightings {
  private readonly byHash = new Map<number, number[]>();
  private readonly byPeriod = new Map<string, Sighting>();
  private readonly bins = new Set<Extract<PeriodName, { start: number }>["bin"]>();

  constructor(
    findings: Pick<OpenFinding, "hashes" | "period">[],
    private readonly loads: LoadMap,
  ) {
    for (const { hashes = [], period } of findings) {
      for (const hash of hashes) this.byHash.set(hash, []);
      if (period) this.byPeriod.set(keyOf(period), { rows: [], digest: 0 });
      if (period && "bin" in period) this.bins.add(period.bin);
    }
  }

  add({ numbers, times }: LoadedRows, hashes: Float64Array): void {
    if (this.byHash.size > 0) numbers.forEach((row, i) => this.byHash.get(hashes[i])?.push(row));
    if (this.byPeriod.size === 0) return;
    const known = new Map<number, Sighting[]>();
    const ofLoads = this.loads.placed.map(({ id }) => this.byPeriod.get(keyOf({ load: id })));
    numbers.forEach((row, i) => {
      const ofTime = known.get(times[i]) ?? known.set(times[i], this.periodsAt(times[i])).get(times[i]) ?? [];
      for (const sighting of [...ofTime, ofLoads[this.loads.positionOf(row)]]) {
        if (!sighting) continue;
        sighting.rows.push(row);
        sighting.digest = digested(sighting.digest, hashes[i]);
      }
    });
  }

  ofPeriod(period: PeriodName): Sighting {
    return this.byPeriod.get(keyOf(period)) ?? { rows: [], digest: 0 };
  }

  /** The numbers of a finding's rows, if they are all still there and unchanged. Of copies, it gives the later ones. */
  rowsOf({ period, hashes = [], record }: OpenFinding): number[] | undefined {
    if (period) return this.ofPeriod(period).digest === period.digest ? this.ofPeriod(period).rows : undefined;
    const skipped = Number(record.pattern === "duplicated");
    const rows = [...new Set(hashes)].map((hash) => (this.byHash.get(hash) ?? []).sort((a, b) => a - b).slice(skipped));
    return rows.every(({ length }) => length > 0) ? rows.flat() : undefined;
  }

  private periodsAt(time: number): Sighting[] {
    return [...this.bins].flatMap((bin) => this.byPeriod.get(keyOf({ bin, start: binned(time, bin) })) ?? []);
  }
}
