import { isAudit } from "../../connectors/sinks/findings.js";
import { fitsOf } from "../../src/host.js";
import type { RunSummary } from "../../src/results.js";
import type { Changes, EndedRun } from "./outcome.js";
import type { Store } from "./store.js";

const same = (a: string, b: string): string =>
  `${a}.segment = ${b}.segment AND ${a}.id = ${b}.id AND ${a}.mark = ${b}.mark`;
const acknowledged = (flag: string): string =>
  `EXISTS (SELECT 1 FROM acknowledgements a WHERE a.check_name = :check AND ${same("a", flag)})`;

/** Whether the staged finding s is another fault than the open one o of the same unit. */
const IS_NEW_EPISODE = `(s.record ->> '$.finding.episode' NOT NULL AND o.record -> 'finding' NOT NULL
  AND s.record ->> '$.finding.episode' IS NOT o.record ->> '$.finding.episode')`;

/** In an audit an acknowledgement covers what was seen. It ends when that has resolved, or a new fault has come. */
function dropOutgrown(store: Store, check: string): void {
  store.run(
    `DELETE FROM acknowledgements WHERE check_name = :check AND NOT EXISTS (
       SELECT 1 FROM open_flags o LEFT JOIN staged s ON ${same("s", "o")}
       WHERE o.check_name = :check AND ${same("o", "acknowledgements")} AND NOT ${IS_NEW_EPISODE})`,
    { check },
  );
}

function unitsAreRows(summary: RunSummary): boolean {
  const fits = fitsOf(summary);
  return fits.some(({ unit, clusterColumn }) => unit === "row" || clusterColumn === null);
}

/** Stores the staged flags as the run's own, each new or ongoing, with the open flags that it resolves. */
export function compareFlags(
  store: Store,
  ended: EndedRun,
  summary: RunSummary,
  { isLatest, mayResolve }: { isLatest: boolean; mayResolve: boolean },
): Changes {
  const values = { run: ended.id, check: ended.check };
  if (!unitsAreRows(summary) || isAudit(summary)) store.run("UPDATE staged SET mark = '' WHERE scope <> 'period'");
  if (isAudit(summary) && isLatest) dropOutgrown(store, ended.check);
  store.run(
    `INSERT INTO run_flags
     SELECT :run, s.segment, s.id, s.mark, iif(o.id IS NULL, 'new', 'ongoing'), ${acknowledged("s")},
       coalesce(o.since, :now), s.cook, s.record
     FROM staged s LEFT JOIN open_flags o ON o.check_name = :check AND ${same("o", "s")} AND NOT ${IS_NEW_EPISODE}`,
    { ...values, now: ended.finishedAt },
  );
  if (mayResolve)
    store.run(
      `INSERT INTO run_flags
       SELECT :run, o.segment, o.id, o.mark, 'resolved', ${acknowledged("o")}, o.since, o.cook, o.record
       FROM open_flags o
       WHERE o.check_name = :check AND o.segment NOT IN (SELECT value FROM json_each(:unchecked))
         AND NOT EXISTS (SELECT 1 FROM staged s WHERE ${same("s", "o")})`,
      { ...values, unchecked: JSON.stringify(ended.problems.flatMap(({ segment }) => segment ?? [])) },
    );
  const changes: Changes = { new: 0, ongoing: 0, resolved: 0, acknowledged: 0 };
  const counts = store.all<{ kind: keyof Changes; flags: number }>(
    `SELECT iif(acknowledged, 'acknowledged', state) AS kind, count(*) AS flags FROM run_flags
     WHERE run = :run AND NOT (acknowledged AND state = 'resolved') GROUP BY kind`,
    { run: ended.id },
  );
  for (const { kind, flags } of counts) changes[kind] = flags;
  return changes;
}

/** Makes a run's flags the ones that the next run is compared with. */
export function adoptFlags(store: Store, { id: run, check }: EndedRun): void {
  store.run(
    `DELETE FROM open_flags WHERE check_name = :check
     AND EXISTS (SELECT 1 FROM run_flags f WHERE f.run = :run AND ${same("f", "open_flags")})`,
    { run, check },
  );
  store.run(
    `INSERT INTO open_flags SELECT :check, segment, id, mark, state, since, cook, record
     FROM run_flags WHERE run = :run AND state <> 'resolved'`,
    { run, check },
  );
}
