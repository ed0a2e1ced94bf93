import { gunzipSync } from "node:zlib";
import type { ByCoefficient, InfluenceRecord, RunSummary } from "../../src/results.js";
import type { ReportData } from "../report/format.js";
import type { Changes, Problem, RunStatus } from "./outcome.js";
import { PERIOD_MARK } from "./schema.js";
import { Store, type Values } from "./store.js";

/** A check as its last finished run left it. Times are ISO 8601, in UTC. */
export interface CheckState {
  name: string;
  status: RunStatus;
  lastRun: number;
  lastRunAt: string;
  /** When a run last passed or warned. */
  lastSuccessAt: string | null;
  /** When a run last ended without an error. */
  lastVerdictAt: string | null;
  seconds: number;
  rows: number | null;
  units: number | null;
  changes: Changes | null;
  /** Flags that are neither resolved nor acknowledged. */
  open: number;
  acknowledged: number;
  pendingAlerts: number;
  /** When a run found that the check's config no longer has it. */
  retiredAt?: string;
}

export interface StoredRun {
  id: number;
  uuid: string;
  check: string;
  status: RunStatus | "running" | "interrupted";
  startedAt: string;
  finishedAt: string | null;
  changes: Changes | null;
  errors: Problem[];
  hasReport: boolean;
}

export interface StoredFlag {
  state: "new" | "ongoing" | "resolved";
  /** When this unbroken spell of being flagged began. */
  since: string;
  acknowledged: boolean;
  /** The reason of the acknowledgement, while it stands. */
  reason: string | null;
  /** For a resolved flag, its last record. */
  record: InfluenceRecord;
}

export interface Acknowledgement {
  segment: string | null;
  id: string;
  /** Set for a period, which a cluster may share its id with. */
  scope?: "period";
  reason: string;
  madeAt: string;
  /** Who made it, where that was recorded. */
  madeBy?: string;
}

export interface CoefficientPoint {
  run: number;
  time: string;
  coefficients: ByCoefficient;
  standardErrors: ByCoefficient;
}

export interface Page {
  /** Default: 100. */
  limit?: number;
  offset?: number;
}

const truth = (condition: string): string => `json(iif(${condition}, 'true', 'false'))`;
const paged = ({ limit = 100, offset = 0 }: Page): Values => ({ limit, offset });
const PAGE = "LIMIT :limit OFFSET :offset";
const WORST_FIRST = `ORDER BY f.cook DESC NULLS FIRST, f.segment, f.id, f.mark ${PAGE}`;
const OPEN = "open_flags f LEFT JOIN acknowledgements a USING (check_name, segment, id, mark)";
const RUN = `SELECT json_object('id', id, 'uuid', uuid, 'check', check_name, 'status', status, 'startedAt', started_at,
  'finishedAt', finished_at, 'changes', json(changes), 'errors', json(errors),
  'hasReport', ${truth("id IN (SELECT run FROM reports)")}) FROM runs`;
const flagOf = (acknowledged: string): string => `SELECT json_object('state', f.state, 'since', f.since,
  'acknowledged', ${truth(acknowledged)}, 'reason', a.reason, 'record', json(f.record))`;

/** Reads a history and never writes it. With no store yet every answer is empty, until one appears. */
export class History {
  constructor(
    readonly path: string,
    private store?: Store,
  ) {}

  checks(): CheckState[] {
    return this.query(
      `SELECT json_patch(json_object('name', name, 'status', c.status, 'lastRun', last_run, 'lastRunAt', last_run_at,
         'lastSuccessAt', last_success_at, 'lastVerdictAt', last_verdict_at,
         'seconds', round(unixepoch(finished_at, 'subsec') - unixepoch(started_at, 'subsec'), 3),
         'rows', summary ->> 'rows', 'units', summary ->> 'units', 'changes', json(changes),
         'open', (SELECT count(*) FROM ${OPEN} WHERE f.check_name = name AND a.reason IS NULL),
         'acknowledged', (SELECT count(a.reason) FROM ${OPEN} WHERE f.check_name = name),
         'pendingAlerts', (SELECT count(*) FROM outbox o WHERE o.check_name = name)),
         json_object('retiredAt', ${this.since(2, "(SELECT retired_at FROM retired WHERE check_name = name)")}))
       FROM checks c JOIN runs r ON r.id = last_run ORDER BY name`,
    );
  }

  /** Newest first. */
  runs(check: string, page: Page = {}): StoredRun[] {
    return this.query(`${RUN} WHERE check_name = :check ORDER BY id DESC ${PAGE}`, { check, ...paged(page) });
  }

  run(id: number): StoredRun | undefined {
    return this.query<StoredRun>(`${RUN} WHERE id = :id`, { id }).at(0);
  }

  summary(run: number): RunSummary | undefined {
    return this.query<RunSummary>("SELECT summary FROM runs WHERE id = :run AND summary NOT NULL", { run }).at(0);
  }

  /** The data of a run's report, if it has one. */
  report(run: number): ReportData | undefined {
    const hex = this.query<string>("SELECT json_quote(hex(html)) FROM reports WHERE run = :run", { run }).at(0);
    return hex === undefined ? undefined : (JSON.parse(gunzipSync(Buffer.from(hex, "hex")).toString()) as ReportData);
  }

  /** What one run flagged or resolved, most influential first. */
  flags(run: number, page: Page = {}): StoredFlag[] {
    return this.query(
      `${flagOf("f.acknowledged")} FROM run_flags f LEFT JOIN acknowledgements a
         ON a.check_name = (SELECT check_name FROM runs WHERE id = :run) AND a.segment = f.segment AND a.id = f.id AND a.mark = f.mark
       WHERE f.run = :run ${WORST_FIRST}`,
      { run, ...paged(page) },
    );
  }

  /** The flags that no run has resolved, most influential first. */
  openFlags(check: string, page: Page = {}): StoredFlag[] {
    return this.query(`${flagOf("a.reason NOT NULL")} FROM ${OPEN} WHERE check_name = :check ${WORST_FIRST}`, {
      check,
      ...paged(page),
    });
  }

  /** The open flags that are not acknowledged: the new ones first, and then the most influential. */
  waitingFlags(check: string, page: Page = {}): StoredFlag[] {
    return this.query(
      `${flagOf("0")} FROM ${OPEN} WHERE check_name = :check AND a.reason IS NULL
       ORDER BY f.state <> 'new', f.cook DESC NULLS FIRST, f.segment, f.id, f.mark ${PAGE}`,
      { check, ...paged(page) },
    );
  }

  /** Newest first. */
  acknowledgements(check: string, page: Page = {}): Acknowledgement[] {
    return this.query(
      `SELECT json_patch(json_object('segment', nullif(segment, ''), 'id', id, 'reason', reason, 'madeAt', made_at),
         json_object('scope', iif(mark = '${PERIOD_MARK}', 'period', NULL), 'madeBy', ${this.since(2, "made_by")}))
       FROM acknowledgements WHERE check_name = :check ORDER BY made_at DESC ${PAGE}`,
      { check, ...paged(page) },
    );
  }

  /** The latest fits of a check, or of one of its segments, oldest first. */
  coefficients(check: string, { segment, ...page }: Page & { segment?: string } = {}): CoefficientPoint[] {
    return this.query<CoefficientPoint>(
      `SELECT json_object('run', id, 'time', finished_at, 'coefficients', fit -> 'coefficients', 'standardErrors', fit -> 'standardErrors')
       FROM (SELECT id, finished_at, iif(:segment IS NULL, summary,
           (SELECT value -> 'summary' FROM json_each(summary, '$.segments') WHERE value ->> 'segment' = :segment)) AS fit
         FROM runs WHERE check_name = :check)
       WHERE fit -> 'coefficients' NOT NULL ORDER BY id DESC ${PAGE}`,
      { check, segment: segment ?? null, ...paged(page) },
    ).reverse();
  }

  close(): void {
    this.store?.close();
    this.store = undefined;
  }

  /** An expression that needs a format, or NULL in an older store, which a reader cannot upgrade. */
  private since(version: number, expression: string): string {
    return (this.opened()?.version ?? 0) >= version ? expression : "NULL";
  }

  private query<Row>(sql: string, values?: Values): Row[] {
    for (;;) {
      const store = this.opened();
      try {
        const rows = store?.objects<Row>(sql, values) ?? [];
        if (!store?.isOutdated) return rows;
      } catch (error) {
        if (!store?.isOutdated) throw error;
      }
    }
  }

  private opened(): Store | undefined {
    if (this.store?.isOutdated) this.close();
    return (this.store ??= Store.read(this.path));
  }
}
