import { randomUUID } from "node:crypto";
import { ABANDONED_AFTER, isDead, THIS_PROCESS } from "../../connectors/leftovers.js";
import { isAudit } from "../../connectors/sinks/findings.js";
import { alertOf } from "./alert.js";
import { adoptFlags, compareFlags } from "./compare.js";
import type { RunSettings } from "./options.js";
import { enqueue } from "./outbox.js";
import type { Changes, EndedRun, RunStatus } from "./outcome.js";
import { enrol, retireOthers } from "./retire.js";
import type { Store } from "./store.js";

export type StartedRun = Pick<EndedRun, "id" | "uuid" | "check" | "startedAt">;
export interface Verdict {
  status: RunStatus;
  changes?: Changes;
}

const DAY = 86_400_000;

/** Notes the run at once, so that one which is killed leaves a trace. */
export function startRun(store: Store, check: string): StartedRun {
  const values = { uuid: randomUUID(), check, startedAt: new Date().toISOString() };
  store.run(
    "INSERT INTO runs (uuid, check_name, status, started_at, owner) VALUES (:uuid, :check, 'running', :startedAt, :owner)",
    { ...values, owner: THIS_PROCESS },
  );
  return { ...values, ...store.all<{ id: number }>("SELECT last_insert_rowid() AS id")[0] };
}

/** Calls `close` for each of a check's runs whose process was killed, until that has once succeeded. */
export async function closeKilledRuns(
  store: Store,
  check: string,
  close: (run: StartedRun) => Promise<void>,
): Promise<void> {
  const unended = store.all<Omit<StartedRun, "check"> & { owner: string }>(
    "SELECT id, uuid, started_at AS startedAt, owner FROM runs WHERE check_name = :check AND owner NOT NULL",
    { check },
  );
  for (const { owner, ...run } of unended) {
    if (!isDead(owner) && Date.now() - Date.parse(run.startedAt) < ABANDONED_AFTER) continue;
    await close({ ...run, check });
    store.run("UPDATE runs SET owner = NULL WHERE id = :id", { id: run.id });
  }
}

/** Stores the run, its flags and its alert in one transaction, so that a kill leaves all of them or none. `alsoSave` joins it. */
export function finishRun(store: Store, ended: EndedRun, settings: RunSettings, alsoSave?: () => void): Verdict {
  const { id, uuid, check, startedAt, finishedAt, summary, problems, cancelled } = ended;
  return store.transaction(() => {
    const before = store
      .all<{ last_run: number; erroring: string }>("SELECT last_run, erroring FROM checks WHERE name = :check", {
        check,
      })
      .at(0);
    // A run that a later one has overtaken saw older data, and must not undo what that one found.
    const counts = !cancelled && (before?.last_run ?? 0) < id;
    const broke = problems.some(({ segment }) => segment === undefined);
    // The later run's retention may have removed this one's row.
    store.run(
      `INSERT OR REPLACE INTO runs (id, uuid, check_name, status, started_at, finished_at, errors, summary)
       VALUES (:id, :uuid, :check, 'interrupted', :startedAt, :finishedAt, :errors, :summary)`,
      { id, uuid, check, startedAt, finishedAt, errors: JSON.stringify(problems), summary: jsonOf(summary) },
    );
    if (cancelled) return { status: "error" };
    const changes = summary && compareFlags(store, ended, summary, { isLatest: counts, mayResolve: counts && !broke });
    const status = changes && problems.length === 0 ? judged(changes, settings) : "error";
    store.run("UPDATE runs SET status = :status, changes = :changes WHERE id = :id", {
      id,
      status,
      changes: jsonOf(changes),
    });
    if (!counts) return { status, changes };

    adoptFlags(store, ended);
    alsoSave?.();
    enrol(store, check, settings.config?.file);
    const erroring = JSON.stringify(problems.map(({ segment }) => segment ?? null).sort());
    const errorsChanged = erroring !== (before?.erroring ?? "[]");
    const tellsResolved = settings.alertOnResolved ?? !(summary && isAudit(summary));
    if (errorsChanged || changes?.new || (changes?.resolved && tellsResolved))
      enqueue(store, alertOf(store, ended, { status, changes }, errorsChanged), settings);
    updateCheck(store, ended, status, erroring);
    if (settings.config) retireOthers(store, settings.config, finishedAt);
    prune(store, ended, settings);
    return { status, changes };
  });
}

const jsonOf = (value: object | undefined): string | null => (value ? JSON.stringify(value) : null);

function judged(changes: Changes, { warnOn = Infinity, failOn = Infinity }: RunSettings): RunStatus {
  const flags = changes.new + changes.ongoing;
  return flags >= failOn ? "failed" : flags >= warnOn ? "warned" : "passed";
}

function updateCheck(store: Store, { id, check, finishedAt }: EndedRun, status: RunStatus, erroring: string): void {
  store.run(
    `INSERT INTO checks VALUES (:check, :status, :id, :finishedAt, iif(:status IN ('passed', 'warned'), :finishedAt, NULL),
       iif(:status = 'error', NULL, :finishedAt), :erroring)
     ON CONFLICT (name) DO UPDATE SET status = :status, last_run = :id, last_run_at = :finishedAt, erroring = :erroring,
       last_success_at = coalesce(excluded.last_success_at, last_success_at),
       last_verdict_at = coalesce(excluded.last_verdict_at, last_verdict_at)`,
    { check, status, id, finishedAt, erroring },
  );
  // Were an earlier run still alive, it would correct this when it ends.
  store.run("UPDATE runs SET status = 'interrupted' WHERE check_name = :check AND id < :id AND status = 'running'", {
    check,
    id,
  });
}

function prune(store: Store, { id, check }: EndedRun, { keepRuns = 1000, keepDays }: RunSettings): void {
  store.run(
    `DELETE FROM runs WHERE check_name = :check AND id < :id AND (started_at < :oldest OR id NOT IN
       (SELECT id FROM runs WHERE check_name = :check AND id <= :id ORDER BY id DESC LIMIT :keepRuns))`,
    { check, id, keepRuns, oldest: keepDays ? new Date(Date.now() - keepDays * DAY).toISOString() : "" },
  );
}
