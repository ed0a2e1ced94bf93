import type { UndueError } from "../../src/errors.js";
import type { RunSummary } from "../../src/results.js";

/** `error` means that the check, or one of its segments, could not be run, written to its outputs, or recorded. */
export type RunStatus = "passed" | "warned" | "failed" | "error";

/** A run's flags against the earlier runs'. An acknowledged flag is counted as that alone. */
export interface Changes {
  new: number;
  ongoing: number;
  resolved: number;
  acknowledged: number;
}

export interface RunOutcome {
  status: RunStatus;
  summary?: RunSummary;
  changes?: Changes;
  /** Everything that went wrong. An alert, metrics or lineage that could not be sent leaves `status` alone. */
  errors: UndueError[];
  /** What went wrong without harm to the status or the exit code. */
  warnings?: string[];
}

/** An error as it is stored and sent. */
export interface Problem {
  code: string;
  message: string;
  segment?: string;
}

/** A run that has ended, well or not. Times are ISO 8601, in UTC. */
export interface EndedRun {
  id: number;
  uuid: string;
  check: string;
  startedAt: string;
  finishedAt: string;
  summary?: RunSummary;
  /** One without a segment is a failure of the whole run. */
  problems: Problem[];
  cancelled: boolean;
}
