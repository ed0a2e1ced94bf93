import { binner, namedBinning } from "../time/binning.js";
import type { LoadMap } from "./loads.js";
import type { OpenFinding, PeriodName } from "./memory.js";
import { digested, type LoadedRows } from "./rows.js";

const keyOf = (period: PeriodName): string => JSON.stringify({ ...period, digest: undefined });

interface Sighting {
  rows: number[];
  digest: number;
}

/** Says whether a time lies in some periods. */
function testOf(period: Exclude<PeriodName, { load: string }>): (time: number) => boolean {
  const binning = "bin" in period ? (period.bin === "exact" ? undefined : namedBinning(period.bin)) : period.binning;
  const binOf = binning ? binner(binning) : Number;
  const [first, last] = "bin" in period ? [binOf(period.start), binOf(period.start)] : [period.first, period.last];
  return (time) => binOf(time) >= first && binOf(time) <= last;
}

/** Looks for the rows of some findings: by their hashes, or a whole period's by their times or their load. */
export class Sightings {
  private readonly byHash = new Map<number, number[]>();
  private readonly byPeriod = new Map<string, Sighting & { holds?: (time: number) => boolean }>();

  constructor(
    findings: Pick<OpenFinding, "hashes" | "period">[],
    private readonly loads: LoadMap,
  ) {
    for (const { hashes = [], period } of findings) {
      for (const hash of hashes) this.byHash.set(hash, []);
      if (period)
        this.byPeriod.set(keyOf(period), { rows: [], digest: 0, holds: "load" in period ? undefined : testOf(period) });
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
    if (period && hashes.length === 0) {
      const { digest, rows } = this.ofPeriod(period);
      return digest !== period.digest ? undefined : record.finding.rows > 0 ? rows : [];
    }
    const skipped = Number(record.pattern === "duplicated");
    const rows = [...new Set(hashes)].map((hash) => (this.byHash.get(hash) ?? []).sort((a, b) => a - b).slice(skipped));
    return rows.every(({ length }) => length > 0) ? rows.flat() : undefined;
  }

  private periodsAt(time: number): Sighting[] {
    return [...this.byPeriod.values()].filter(({ holds }) => holds?.(time));
  }
}
