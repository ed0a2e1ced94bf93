import type { Arrivals } from "../dataset/dataset.js";
import type { StagedInput } from "../dataset/input.js";
import { countUpTo } from "../numerics/buffers.js";
import { LoadMap, withLoads, type Load } from "./loads.js";
import { MEMORY_VERSION, type Memory } from "./memory.js";
import { digested, type LoadedRows } from "./rows.js";

/** With more days than this, only files tell old rows from new. */
const MOST_TIMES = 20_000;

interface FileTally {
  name: string;
  rowBase: number;
  rows: number;
  digest: number;
  /** The rows that it had before, and the digest of those as they are now. */
  known?: Memory["files"][number];
  digestOfKnown: number;
}

/**
 * Tells which rows the last run has not seen, or saw with other values. A row is old if its file's earlier rows are
 * unchanged, or if all the rows of its day are. With a state, the rows up to `rowsBefore` are old, and only a window.
 */
export class Novelty {
  private readonly files: FileTally[];
  private readonly bases: Float64Array;
  private readonly times: Map<number, number>;
  private readonly knownTimes: Map<number, number>;
  private readonly lastTime: number;
  private latest: number;
  /** Rows beyond the known ones, those of them at later times, and whether any is on the day of `lastTime`. */
  private added = { rows: 0, later: 0, splitsDay: false };
  private laterRows = 0;

  constructor(
    private readonly memory: Memory,
    private readonly input: Pick<StagedInput, "origins" | "rowsRead">,
    private readonly rowsBefore?: number,
  ) {
    const known = new Map(memory.files.map((file) => [file.name, file]));
    this.files = input.origins.map(({ name, rowBase }, i, all) => ({
      name,
      rowBase,
      rows: (all[i + 1]?.rowBase ?? input.rowsRead) - rowBase,
      digest: rowsBefore === undefined ? 0 : (known.get(name)?.digest ?? 0),
      known: known.get(name),
      digestOfKnown: 0,
    }));
    this.bases = Float64Array.from(input.origins, ({ rowBase }) => rowBase + 1);
    this.knownTimes = new Map(memory.times);
    this.times = new Map(rowsBefore === undefined ? [] : memory.times);
    this.latest = this.lastTime = memory.lastTime ?? -Infinity;
  }

  add({ numbers, times }: LoadedRows, hashes: Float64Array): void {
    const { added, lastTime, rowsBefore } = this;
    numbers.forEach((row, i) => {
      if (row <= (rowsBefore ?? 0)) return;
      const [file, time, day] = [this.fileOf(row), times[i], Math.floor(times[i])];
      file.digest = digested(file.digest, hashes[i]);
      if (!Number.isNaN(day) && this.times.size <= MOST_TIMES)
        this.times.set(day, digested(this.times.get(day) ?? 0, hashes[i]));
      if (time > this.latest) this.latest = time;
      if (time > lastTime) this.laterRows++;
      if (time > lastTime && day === Math.floor(lastTime)) added.splitsDay = true;
      if (rowsBefore === undefined && row - file.rowBase <= (file.known?.rows ?? 0))
        file.digestOfKnown = digested(file.digestOfKnown, hashes[i]);
      else {
        added.rows++;
        if (time > lastTime) added.later++;
      }
    });
  }

  /** Good once all rows have been added. */
  isNew(row: number, time: number): boolean {
    if (this.rowsBefore !== undefined) return row > this.rowsBefore;
    const { known, rowBase, digestOfKnown } = this.fileOf(row);
    if (known?.digest === digestOfKnown && row - rowBase <= known.rows) return false;
    const digest = this.knownTimes.get(Math.floor(time));
    return digest === undefined || digest !== this.times.get(Math.floor(time));
  }

  /** What the next run is to know of the rows, and which came when. */
  settle(now: number): { memory: Memory; loads: LoadMap; arrivals?: Arrivals } {
    const { memory, added, lastTime } = this;
    const isFirstRun = memory.arrivals === 0;
    const changed = this.files.filter((file) => this.hasChanged(file));
    // A file that is written afresh each night has loads only if its old rows stay where they were.
    const earlier = memory.loads.filter(
      ({ file, fileRow }) => fileRow === 1 || changed.every(({ name }) => name !== file),
    );
    const loads = added.rows === 0 ? earlier : withLoads(earlier, this.newStarts(changed), isFirstRun);
    const hasArrived = added.rows > 0 || this.laterRows > 0 || changed.length > 0;
    const timeAdvances =
      added.rows > 0 && changed.length === 0
        ? added.later >= added.rows / 2
        : this.laterRows > 0 || memory.timeAdvances;
    const map = new LoadMap(loads, this.input.origins);
    const earlierIds = new Set(earlier.map(({ id }) => id));
    const earlierLoads = map.placed.filter(({ id }) => earlierIds.has(id)).length;
    return {
      loads: map,
      ...(!isFirstRun && {
        arrivals: { lastTime, loads: map.placed, earlierLoads, timeAdvances, splitsDays: added.splitsDay },
      }),
      memory: {
        ...memory,
        version: MEMORY_VERSION,
        arrivals: memory.arrivals + Number(hasArrived),
        arrivalTimes: hasArrived ? [...memory.arrivalTimes, now] : memory.arrivalTimes,
        files: this.files.map(({ name, rows, digest }) => ({ name, rows, digest })),
        times: this.times.size > MOST_TIMES ? [] : [...this.times],
        lastTime: Number.isFinite(this.latest) ? this.latest : null,
        loads,
        timeAdvances,
      },
    };
  }

  private hasChanged({ known, digestOfKnown }: FileTally): boolean {
    return this.rowsBefore === undefined && known !== undefined && known.digest !== digestOfKnown;
  }

  /** Rows that are added to an earlier file, or to a load that was found short, belong to the load that they follow. */
  private newStarts(changed: FileTally[]): Pick<Load, "file" | "fileRow">[] {
    const { loads, findings } = this.memory;
    const isShort = findings.some(({ record }) => record.id === loads.at(-1)?.id && record.pattern === "missing");
    const startsLoad = (file: FileTally): boolean =>
      !file.known || (file === this.files.at(-1) && (!isShort || this.files.length === 1));
    return this.files
      .filter((file) => file.rows > (file.known?.rows ?? 0) && !changed.includes(file) && startsLoad(file))
      .map(({ name, known }) => ({ file: name, fileRow: (known?.rows ?? 0) + 1 }));
  }

  private fileOf(row: number): FileTally {
    return this.files[Math.max(0, countUpTo(this.bases, row) - 1)];
  }
}
