// The tables, and what each has a row for:
//
// - `checks`: Check: its status, and the times of its last run and success.
// - `runs`: Run: `status`, and `changes`, `errors` and the `summary` as JSON.
// - `run_flags`: Flag of a run: `state`, `since`, `cook`, and the `record` as JSON. Unflagged records are not kept.
// - `open_flags`: Flag that is not resolved.
// - `acknowledgements`: Acknowledged unit, with its `reason` and `made_by`.
// - `configs`, `retired`: Check: the config that runs it, and when it was retired.
// - `memories`: Segment of a nightly audit without a state.
// - `outbox`: Alert that waits for one webhook.
// - `reports`: Run that has a report: `html` holds its data as gzipped JSON, from which `undue serve` makes the page.
//
// In the tables of flags and acknowledgements, `mark` is `period` for a period.
/** "undu" in ASCII. It tells a history from any other SQLite file. */
export const APPLICATION_ID = 0x756e6475;
export const FORMAT_VERSION = 2;

/** The `mark` of a period that an audit has flagged. A cluster may have the same id, and is another flag. */
export const PERIOD_MARK = "period";

/**
 * `segment` is empty in a check without segments. `mark` is empty unless the unit is a period or a row: a row's id is
 * only its place in the input, so its cluster and response are kept to notice when another row takes that place.
 * `reports.html` holds a report's data as gzipped JSON: SQLite keeps bytes as they are in a TEXT column.
 * Only `run_flags` and `reports` hang on `runs`, so retention cannot touch what the next run needs.
 */
const VERSION_1 = `
CREATE TABLE IF NOT EXISTS checks (
  name TEXT PRIMARY KEY, status TEXT NOT NULL, last_run INTEGER NOT NULL, last_run_at TEXT NOT NULL,
  last_success_at TEXT, last_verdict_at TEXT, erroring TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS runs (
  id INTEGER PRIMARY KEY AUTOINCREMENT, uuid TEXT NOT NULL, check_name TEXT NOT NULL, status TEXT NOT NULL,
  started_at TEXT NOT NULL, finished_at TEXT, changes TEXT, errors TEXT NOT NULL DEFAULT '[]', summary TEXT
);
CREATE INDEX IF NOT EXISTS runs_by_check ON runs (check_name, id);
CREATE TABLE IF NOT EXISTS run_flags (
  run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE, segment TEXT NOT NULL, id TEXT NOT NULL, mark TEXT NOT NULL,
  state TEXT NOT NULL, acknowledged INTEGER NOT NULL, since TEXT NOT NULL, cook REAL, record TEXT NOT NULL,
  PRIMARY KEY (run, segment, id, mark)
);
CREATE TABLE IF NOT EXISTS open_flags (
  check_name TEXT NOT NULL, segment TEXT NOT NULL, id TEXT NOT NULL, mark TEXT NOT NULL,
  state TEXT NOT NULL, since TEXT NOT NULL, cook REAL, record TEXT NOT NULL,
  PRIMARY KEY (check_name, segment, id, mark)
);
CREATE TABLE IF NOT EXISTS acknowledgements (
  check_name TEXT NOT NULL, segment TEXT NOT NULL, id TEXT NOT NULL, mark TEXT NOT NULL,
  reason TEXT NOT NULL, made_at TEXT NOT NULL,
  PRIMARY KEY (check_name, segment, id, mark)
);
CREATE TABLE IF NOT EXISTS outbox (
  id INTEGER PRIMARY KEY AUTOINCREMENT, check_name TEXT NOT NULL, target INTEGER NOT NULL,
  key TEXT NOT NULL, message TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS reports (run INTEGER PRIMARY KEY REFERENCES runs ON DELETE CASCADE, html TEXT NOT NULL);
PRAGMA application_id = ${APPLICATION_ID};
`;

/**
 * `made_by` is who acknowledged, and `owner` the process of a run that has not ended.
 * `retired` lists the checks that their config no longer has, and `configs` which config
 * ran each check. `memories` holds what each nightly audit without a state remembers.
 */
const VERSION_2 = `
ALTER TABLE acknowledgements ADD COLUMN made_by TEXT;
ALTER TABLE runs ADD COLUMN owner TEXT;
CREATE TABLE configs (check_name TEXT PRIMARY KEY, config TEXT NOT NULL);
CREATE TABLE retired (check_name TEXT PRIMARY KEY, retired_at TEXT NOT NULL);
CREATE TABLE memories (
  check_name TEXT NOT NULL, segment TEXT NOT NULL, model TEXT NOT NULL, memory TEXT NOT NULL,
  PRIMARY KEY (check_name, segment)
);
`;

/** The statements that bring a store from a format, or from nothing, to the present one. */
export const upgradeFrom = (version: number): string =>
  `${[VERSION_1, VERSION_2].slice(version).join("")}PRAGMA user_version = ${FORMAT_VERSION};`;
