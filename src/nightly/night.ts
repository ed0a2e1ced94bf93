import type { Explanations } from "../peers/explain/findings.js";
import type { Dataset } from "../dataset/dataset.js";
import type { StagedInput } from "../dataset/input.js";
import { prepareDataset } from "../dataset/prepare.js";
import type { Runtime } from "../execution/runtime.js";
import { holds, joined } from "../numerics/buffers.js";
import type { InfluenceRecord } from "../results.js";
import type { Plan } from "../terms/plan.js";
import type { Grid } from "../time/grid.js";
import { unmeasuredRecord, type Explained, type Suspects } from "../verdict/suspects.js";
import { revised, windowOf } from "./baseline.js";
import { Ledger } from "./ledger.js";
import type { LoadMap } from "./loads.js";
import { emptyMemory, keepsRowsOut, type Memory, type OpenFinding } from "./memory.js";
import { Novelty } from "./novelty.js";
import { canRestate } from "./restate.js";
import { hashesOf, loadRows, type RowPieces } from "./rows.js";
import { recentArrivals, staleRecord } from "./staleness.js";
import { Sightings } from "./still-there.js";
import { rowsOfData, traced } from "./trace.js";

/** What earlier runs have left for this one. */
export interface Past {
  memory?: Memory;
  acknowledged: InfluenceRecord[];
  staleAfter?: string;
  keepsWindow?: boolean;
  /** Set if the input is a state's window and the new rows, whose numbers are above this. */
  rowsBefore?: number;
}

/** What counts of tonight's findings, with the records and the rows of earlier ones that still stand. */
export interface Reviewed {
  found: Explanations;
  standing: InfluenceRecord[];
  suspects: Suspects[];
  /** How many more rows are suspect that a state has not read again. */
  unreadRows: number;
}

/**
 * One run of an audit that has a memory. It keeps the rows of open findings out of the data, lets the audit search the
 * rest, and counts only what is found in new rows.
 */
export class Night {
  /** With a state: the rows that the next run is to be judged against, once this one is reviewed. */
  window: RowPieces = { pieces: [], blanks: [] };
  private readonly records = new Map<string, InfluenceRecord>();
  private readonly now = Date.now();
  private readonly before: Memory;
  private readonly novelty: Novelty;
  private seen!: { memory: Memory; loads: LoadMap };
  private readonly heldRows = new Map<OpenFinding, Float64Array>();
  private ledger!: Ledger;
  private isReviewed = false;

  constructor(
    private readonly plan: Plan,
    private readonly input: StagedInput,
    private readonly runtime: Runtime,
    private readonly past: Past,
  ) {
    this.before = structuredClone(past.memory ?? emptyMemory());
    this.novelty = new Novelty(this.before, input, past.rowsBefore);
  }

  /** The data to audit. */
  async prepare(warnings: string[]): Promise<Dataset> {
    const { plan, input, runtime, past, before, novelty } = this;
    const isWhole = past.rowsBefore === undefined;
    for await (const loaded of loadRows(plan, input, runtime)) novelty.add(loaded, hashesOf(loaded));
    const { arrivals, ...seen } = novelty.settle(this.now);
    this.seen = seen;
    if (isWhole) await this.findOpenRows();
    const isHeld = (open: OpenFinding): boolean => !isWhole || this.heldRows.has(open);
    this.ledger = new Ledger(
      before.findings.filter(isHeld),
      before.findings.filter((open) => !isHeld(open)),
      {
        lastArrival: before.arrivals,
        arrival: seen.memory.arrivals,
        acknowledged: past.acknowledged,
        canRestate: (column) => canRestate(plan, column),
      },
    );

    const hidden = joined(
      [...this.heldRows].filter(([open]) => keepsRowsOut(open.record)).map(([, rows]) => rows),
    ).sort();
    const loadSizes = new Float64Array(seen.loads.placed.length);
    const keeps = (row: number): boolean => !holds(hidden, row) && (loadSizes[seen.loads.positionOf(row)]++, true);
    const sound = await revised(plan, input, runtime, keeps, isWhole ? before.restatements : []);
    const { rows, variables, first } = input.impossible;
    const isKept = rows.map((row) => !holds(hidden, row));
    const impossible = isKept.includes(true)
      ? { rows: rows.filter((_, i) => isKept[i]), variables: variables.filter((_, i) => isKept[i]), first }
      : { rows: [], variables: [] };
    const data = await prepareDataset(
      { ...plan, lessons: before.lessons },
      { ...input, ...sound, impossible },
      runtime,
      warnings,
    );
    if (past.keepsWindow && data.design.plan.lessons) seen.memory.lessons = data.design.plan.lessons;
    const nightly: NightlyData = { ...data, night: this };
    if (!arrivals) return nightly;
    const earlierLoads = loadSizes.subarray(0, arrivals.earlierLoads).filter(Boolean).length;
    return {
      ...nightly,
      arrivals: { ...arrivals, loads: arrivals.loads.filter((_, i) => loadSizes[i] > 0), earlierLoads },
    };
  }

  async review(data: Dataset, grid: Grid | undefined, all: Explanations): Promise<Reviewed> {
    const { ledger, novelty, seen, past } = this;
    const fresh = await traced(data, grid, all, { novelty, loads: seen.loads });
    const admitted = new Set(fresh.filter((each) => ledger.admit(each)).map(({ found }) => found));
    const stale = past.staleAfter === undefined ? undefined : staleRecord(seen.memory, past.staleAfter, this.now);
    if (past.keepsWindow) this.window = await this.nextWindow(data, grid, [...admitted]);
    this.isReviewed = true;
    return {
      found: {
        clusters: new Map([...all.clusters].filter(([, found]) => admitted.has(found))),
        periods: new Map([...all.periods].filter(([, found]) => admitted.has(found))),
      },
      standing: [
        ...ledger.standing.map(({ record }) => ({ ...record, reasons: ["stands-out" as const] })),
        ...(stale ? [stale] : []),
      ],
      suspects: this.standingSuspects(all),
      unreadRows:
        past.rowsBefore === undefined
          ? 0
          : this.before.findings
              .filter((open) => ledger.isInDoubt(open))
              .reduce((sum, { record }) => sum + record.finding.rows, 0),
    };
  }

  /** Takes each flagged record as it is written. */
  note(record: InfluenceRecord): void {
    this.records.set(`${record.scope ?? ""} ${record.cluster}`, record);
  }

  /** What the next run is to remember, if this one came to a verdict. */
  memory(): Memory | undefined {
    if (!this.isReviewed) return undefined;
    const { memory } = this.seen;
    const findings = this.ledger.open(({ scope, found: { id, pattern } }) => ({
      ...(this.records.get(`${scope} ${id}`) ?? unmeasuredRecord(id)),
      id,
      scope,
      pattern,
    }));
    const restatements = [...memory.restatements, ...this.ledger.restatements];
    return { ...memory, arrivalTimes: recentArrivals(memory.arrivalTimes), findings, restatements };
  }

  private nextWindow(data: Dataset, grid: Grid | undefined, admitted: Explained[]): Promise<RowPieces> {
    const impossible = Float64Array.from(data.unusable?.impossible.rows ?? []);
    const suspect = joined([impossible, ...admitted.filter(keepsRowsOut).map(({ rows }) => rows)]).sort();
    const isSound = (row: number): boolean => !holds(suspect, row);
    return windowOf(this.plan, rowsOfData(data), this.runtime, {
      grid,
      isSound,
      restatements: this.ledger.restatements,
    });
  }

  private async findOpenRows(): Promise<void> {
    const { findings } = this.before;
    if (findings.length === 0) return;
    const sightings = new Sightings(findings, this.seen.loads);
    for await (const loaded of loadRows(this.plan, this.input, this.runtime)) sightings.add(loaded, hashesOf(loaded));
    for (const open of findings) {
      const rows = sightings.rowsOf(open);
      if (rows) this.heldRows.set(open, Float64Array.from(rows).sort());
    }
  }

  /** Rows that were acknowledged are in no doubt. Only tonight's search can tell which of a period's rows are copies. */
  private standingSuspects({ periods }: Explanations): Suspects[] {
    return [...this.heldRows]
      .filter(([open]) => this.ledger.isInDoubt(open))
      .map(([{ record, period }, rows]) => {
        const { id, pattern = "other" } = record;
        const copies = period && pattern === "duplicated" && [...periods.values()].find((found) => found.id === id);
        return { id, pattern, rows: copies ? copies.rows : rows };
      });
  }
}

type NightlyData = Dataset & { night?: Night };

/** The night that prepared some data, if one did. */
export const nightOf = (data: Dataset): Night | undefined => (data as NightlyData).night;
